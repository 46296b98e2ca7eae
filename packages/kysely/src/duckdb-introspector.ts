import {
  sql,
  type ColumnMetadata,
  type DatabaseIntrospector,
  type DatabaseMetadataOptions,
  type Kysely,
  type SchemaMetadata,
  type TableMetadata,
} from 'kysely';

const MIGRATION_TABLES = ['kysely_migration', 'kysely_migration_lock'];

/** Its keys are single words, which no plugin renames. */
interface ColumnRow {
  readonly schema: string;
  readonly table: string;
  readonly view: boolean;
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
  readonly defaulted: boolean;
  readonly counts: boolean;
  readonly comment: string | null;
}

/** Describes the current database. Attached ones and temporary tables are left out. */
export class DuckdbIntrospector implements DatabaseIntrospector {
  readonly #db: Kysely<unknown>;

  constructor(db: Kysely<unknown>) {
    this.#db = db;
  }

  async getSchemas(): Promise<SchemaMetadata[]> {
    const { rows } = await sql<SchemaMetadata>`
      select schema_name as name from duckdb_schemas()
      where database_name = current_database() order by name`.execute(this.#db);
    return rows;
  }

  async getTables(options?: DatabaseMetadataOptions): Promise<TableMetadata[]> {
    const { rows } = await sql<ColumnRow>`
      select schema_name as "schema", table_name as "table",
        table_oid in (select view_oid from duckdb_views()) as "view",
        column_name as name, data_type as "type", is_nullable as nullable,
        column_default is not null as defaulted,
        coalesce(starts_with(column_default, 'nextval('), false) as counts, comment
      from duckdb_columns()
      where database_name = current_database() and not internal
      order by schema_name, table_name, column_index`.execute(this.#db);

    const tables: (TableMetadata & { isForeign: boolean })[] = [];
    for (const row of rows) {
      const { schema, table: name } = row;
      if (!options?.withInternalKyselyTables && MIGRATION_TABLES.includes(name)) continue;
      const last = tables.at(-1);
      if (last?.name === name && last.schema === schema) last.columns.push(columnOf(row));
      else
        tables.push({ name, schema, isView: row.view, isForeign: false, columns: [columnOf(row)] });
    }
    return tables;
  }

  /** Kysely 0.28 has this too. */
  async getMetadata(options?: DatabaseMetadataOptions): Promise<{ tables: TableMetadata[] }> {
    return { tables: await this.getTables(options) };
  }
}

function columnOf(row: ColumnRow): ColumnMetadata {
  return {
    name: row.name,
    dataType: row.type,
    isNullable: row.nullable,
    hasDefaultValue: row.defaulted,
    isAutoIncrementing: row.counts,
    ...(row.comment === null ? {} : { comment: row.comment }),
  };
}
