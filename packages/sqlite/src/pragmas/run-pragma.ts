import type { Queryable, Row } from '@rowkit/core';
import { quoteName } from '@rowkit/core/driver';
import { checkJournalMode } from './journal-mode.ts';
import { bareName, pragmaText, type PragmaValue } from './pragma-text.ts';

/** Reads or sets a pragma on one connection, and gives the first value of its answer. */
export async function runPragma(
  target: Queryable,
  name: string,
  value: PragmaValue | undefined,
): Promise<Row> {
  let rows = await target.query(pragmaText(name, value));
  const bare = bareName(name);
  // Without its argument, incremental_vacuum would not be read: it would free every page.
  if (value !== undefined && rows.columns.length === 0 && bare !== 'incremental_vacuum') {
    rows = await target.query(pragmaText(name));
  }
  const row = rows.next() ?? (await target.row(`select null as ${quoteName(name)}`))!;
  if (value !== undefined && bare === 'journal_mode') checkJournalMode(value, row.value(0));
  return row;
}
