import { readingOf, type MarkerGroup, type Query } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import type { DuckType } from '../duck-type.ts';
import { plannableText, variantTypes } from './marker-types.ts';
import { planOf } from './plan.ts';

/**
 * In a write or an IN, the types that groups of markers are used as, where that is not as a column's whole
 * value: `coalesce(v.day, t.day)` makes dates of a VALUES list's `day`. DuckDB is asked about the
 * statement with a marker in place of each use, and all of a group's uses must agree.
 */
export async function groupTypes(
  connection: NativeConnection,
  query: Query,
): Promise<Map<MarkerGroup, DuckType | undefined>> {
  const found = new Map<MarkerGroup, DuckType | undefined>();
  const { markers, groupUses } = readingOf(query);
  const uses = groupUses.filter(
    ({ groups, isQuery }) =>
      groups.length === 1 && !groups[0]!.isStored && (isQuery || query.writesRows),
  );
  if (uses.length === 0 || !(await planOf(connection, plannableText(query)))) return found;

  const edits = [
    ...uses.map(({ start, end }, at) => ({ start, end, text: ` $${at + 1} ` })),
    ...markers.map(({ start, end, nesting }) => ({
      start,
      end,
      text: nesting === 1 ? ' [null]' : ' null',
    })),
  ].sort((a, b) => a.start - b.start);
  let text = '';
  let copied = 0;
  for (const edit of edits) {
    if (edit.start < copied) continue;
    text += query.text.slice(copied, edit.start) + edit.text;
    copied = edit.end;
  }
  const types = await variantTypes(connection, text + query.text.slice(copied));
  uses.forEach(({ groups }, at) => {
    const group = groups[0]!;
    const agrees = !found.has(group) || found.get(group)?.name === types[at]?.name;
    found.set(group, agrees ? types[at] : undefined);
  });
  return found;
}
