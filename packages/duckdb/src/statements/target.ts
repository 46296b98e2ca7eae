import { quoteName } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { planOf } from './plan.ts';

/** The full name of a table. */
export interface TableName {
  readonly catalog: string;
  readonly schema: string;
  readonly table: string;
}

/** The table that a write reaches. */
export interface Target extends TableName {
  /** The names of its generated columns. */
  readonly generated: readonly string[];
}

interface TableInfo extends TableName {
  readonly columns: { readonly columns: readonly { name: string; category: string }[] };
}

/** The full name of a table, as SQL. */
export function sqlName({ catalog, schema, table }: TableName): string {
  return quoteName(catalog, schema, table);
}

/** Asks DuckDB which table an INSERT into `name`, which is SQL, would fill. */
export async function findTarget(
  connection: NativeConnection,
  name: string,
): Promise<Target | undefined> {
  const plan = await planOf(connection, `insert into ${name} default values`);
  const info = plan?.['table_info'] as TableInfo | undefined;
  if (!info) return undefined;
  const generated = info.columns.columns.filter(({ category }) => category === 'GENERATED');
  const { catalog, schema, table } = info;
  return { catalog, schema, table, generated: generated.map((column) => column.name) };
}
