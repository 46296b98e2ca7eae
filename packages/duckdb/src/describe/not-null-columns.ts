import { quoteName } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { queryRows } from '../read/query-rows.ts';
import { quoteText } from '../write/quote-text.ts';
import { operatorsIn, type Operator } from './operator.ts';

/** For each operator that reads or writes a table, the names of that table's NOT NULL columns. */
export type NotNullColumns = ReadonlyMap<Operator, ReadonlySet<string>>;

/** Asks the catalog about each table of a plan. */
export async function notNullColumns(
  connection: NativeConnection,
  plan: Operator,
): Promise<NotNullColumns> {
  const byName = new Map<string, ReadonlySet<string>>();
  const found = new Map<Operator, ReadonlySet<string>>();
  for (const operator of operatorsIn(plan)) {
    // Any other scan is that of a file or of another engine, which may not enforce its constraints.
    const table = operator.name === 'seq_scan' ? operator.function_data : operator.table_info;
    const parts = table ? [table.catalog, table.schema, table.table] : [];
    // This pragma cannot be given a name with a quote in it, and its error would fail the call.
    if (!table || parts.some((part) => part.includes('"'))) continue;
    const name = quoteName(table.catalog, table.schema, table.table);
    if (!byName.has(name)) {
      const text = `select name from system.main.pragma_table_info(${quoteText(name)}) where "notnull"`;
      byName.set(name, new Set((await queryRows<[string]>(connection.handle, text)).flat()));
    }
    found.set(operator, byName.get(name)!);
  }
  return found;
}
