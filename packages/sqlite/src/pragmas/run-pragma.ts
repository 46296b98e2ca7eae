import type { Queryable, Row } from '@rowkit/core';
import { quoteName } from '@rowkit/core/driver';
import { pragmaText, type PragmaValue } from './pragma-text.ts';

/** Reads or sets a pragma on one connection, and gives the first value of its answer. */
export async function runPragma(
  target: Queryable,
  name: string,
  value: PragmaValue | undefined,
): Promise<Row> {
  let rows = await target.query(pragmaText(name, value));
  if (value !== undefined && rows.columns.length === 0) rows = await target.query(pragmaText(name));
  return rows.next() ?? (await target.row(`select null as ${quoteName(name)}`))!;
}
