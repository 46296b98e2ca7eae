import { quoteName } from '@rowkit/core/driver';

/** The full name of a table. */
export interface TableName {
  readonly catalog: string;
  readonly schema: string;
  readonly table: string;
}

/** The full name of a table, as SQL. */
export function sqlName({ catalog, schema, table }: TableName): string {
  return quoteName(catalog, schema, table);
}
