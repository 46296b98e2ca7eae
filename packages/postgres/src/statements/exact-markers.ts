import type { Query } from '@rowkit/core/driver';
import { encoderOf, type Codec } from '../codecs/codec.ts';
import { withModifier } from '../codecs/modifier.ts';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import { findAssignments } from './assignments.ts';
import { writes } from './effects.ts';

const COLUMNS = `
  select attname, atttypid, atttypmod from pg_catalog.pg_attribute
  where attrelid = pg_catalog.to_regclass($1) and attnum > 0 and not attisdropped
  order by attnum`;
const NAME = /^(?:(?:[a-z_\u0080-\uffff][\w$\u0080-\uffff]*|(?:"[^"]+")+)(?:\.(?!$)|$)){1,2}$/;

function mayRound({ type, element }: Codec): boolean {
  if (element) return mayRound(element);
  return type.kind === 'decimal' || type.kind === 'timestamp' || type.kind === 'time';
}

/**
 * The server describes a marker for a `numeric(10,2)` column as plain `numeric`, and then rounds
 * its value without a word. This gives such markers codecs that refuse what would be rounded.
 */
export async function exactMarkers(
  channel: Channel,
  query: Query,
  markers: readonly Codec[],
): Promise<readonly Codec[]> {
  if (!markers.some(mayRound) || !writes(query)) return markers;
  const exact = [...markers];
  const tables = new Map<string, string[][]>();
  const made = new Map<string[], Map<Codec, Codec>>();
  for (const { table, column, marker } of findAssignments(query.text)) {
    const codec = exact[marker];
    if (!codec || !mayRound(codec) || !NAME.test(table)) continue;
    if (!tables.has(table)) tables.set(table, await ask(channel, COLUMNS, table));
    const columns = tables.get(table)!;
    const target = columns.find(([name], position) => column === name || column === position);
    const [, oid, modifier] = target?.map(Number) ?? [];
    if (!target || oid !== codec.oid || modifier === -1) continue;
    // The rows of one INSERT share their codecs.
    const codecs = made.get(target) ?? new Map<Codec, Codec>();
    made.set(target, codecs);
    if (!codecs.has(codec)) codecs.set(codec, fitting(codec, withModifier(codec, modifier!)));
    exact[marker] = codecs.get(codec)!;
  }
  return exact;
}

/** The value is only checked against the column, since its marker may stand elsewhere too. */
function fitting(codec: Codec, column: Codec): Codec {
  const encode = encoderOf(column);
  return {
    ...codec,
    check(cell) {
      codec.check?.(cell);
      encode(cell);
    },
  };
}
