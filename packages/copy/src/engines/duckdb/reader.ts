import { t, type Infer, type Queryable } from '@rowkit/core';
import { mapLeaves } from '../../schema/column-type.ts';
import type { Column, DefaultFunction, Schema, Sequence, Table } from '../../schema/schema.ts';
import { NO_COMMENTS, NOT_COPIED, ofColumn, UNUSED_TYPE } from '../../schema/skipped.ts';
import { foldCase, quote } from '../clauses.ts';
import type { Reader } from '../engine.ts';
import { tokensOf, unquoted } from '../tokens.ts';
import { parseType, selectAs } from './types.ts';

const HERE = 'database_name = current_database() and schema_name = $1';

/** A node of the tree that DuckDB's own parser gives for an expression. */
interface Expression {
  class: string;
  function_name?: string;
  column_names?: string[];
  child?: Expression;
  children?: Expression[];
  value?: { value?: unknown };
}

const ColumnInfo = {
  table: t.text,
  name: t.text,
  native: t.text,
  nullable: t.bool,
  expression: t.text.orNull,
  tree: t.json.orNull,
};
const COLUMNS = `
  select table_name as table, column_name as name, data_type as native, is_nullable as nullable,
    column_default as expression,
    json_serialize_sql('select ' || coalesce(column_default, 'null')) -> '$.statements[0].node.select_list[0]' as tree
  from duckdb_columns() where ${HERE} order by column_index`;

const Constraint = {
  tableName: t.text,
  constraintType: t.text,
  constraintName: t.text,
  constraintColumnNames: t.array(t.text),
  referencedTable: t.text.orNull,
  referencedColumnNames: t.array(t.text),
};

const IndexInfo = { table: t.text, name: t.text, unique: t.bool, parts: t.array(t.text).orNull };
const INDEXES = `
  select table_name as table, index_name as name, is_unique as unique,
    try_cast(expressions as varchar[]) as parts
  from duckdb_indexes() where ${HERE} order by index_name`;

const Other = { kind: t.text, name: t.text, table: t.text.orNull };
const OTHERS = `
  select 'view' as kind, view_name as name, null as table from duckdb_views() where ${HERE} and not internal
  union select 'macro', function_name, null from duckdb_functions() where ${HERE} and not internal
  union select 'comment', table_name, table_name from duckdb_tables() where ${HERE} and comment <> ''
  union select 'comment', table_name, table_name from duckdb_indexes() where ${HERE} and comment <> ''
  union select 'comment', table_name, table_name from duckdb_columns() where ${HERE} and comment <> ''
    and table_oid in (select table_oid from duckdb_tables())
  union select 'comment', sequence_name, null from duckdb_sequences() where ${HERE} and comment <> ''
  union select 'type', type_name, null from duckdb_types() where ${HERE} and not internal
  union select 'schema', schema_name, null from duckdb_tables()
    where database_name = current_database() and schema_name <> $1
  order by all`;

const REASONS: Readonly<Record<string, string>> = {
  schema: 'one schema is copied at a time',
  comment: NO_COMMENTS,
  type: UNUSED_TYPE,
};

const FUNCTIONS = new Map<string | undefined, DefaultFunction>([
  ['now', 'now'],
  ['current_timestamp', 'now'],
  ['get_current_timestamp', 'now'],
  ['localtimestamp', 'now'],
  ['current_date', 'today'],
  ['today', 'today'],
  ['localtime', 'time'],
  ['uuid', 'uuid'],
  ['uuidv4', 'uuid'],
  ['gen_random_uuid', 'uuid'],
]);

/** Describes a schema of DuckDB. */
export const duckdbReader: Reader = {
  async schema(db, given) {
    const { catalog, name, exists } = (await db.one(
      { catalog: t.text, name: t.text, exists: t.bool },
      `select current_database() as catalog, count(*) > 0 as exists,
         coalesce(min(schema_name), $1::varchar) as name
       from duckdb_schemas() where database_name = current_database()
         and lower(schema_name) = lower(coalesce($1::varchar, current_schema()))`,
      [given ?? null],
    ))!;
    // The catalog has the name of the file, and DuckDB finds a name ambiguous that both have.
    const path = foldCase(catalog) === foldCase(name) ? [catalog, name] : [name];
    const schema: Schema = { path, exists, tables: [], sequences: [], skipped: [] };
    const tables = new Map<string, Table>();
    const list = `select table_name, sql from duckdb_tables() where ${HERE} order by table_name`;
    for (const row of await db.all({ tableName: t.text, sql: t.text }, list, [name])) {
      const { tableName: table } = row;
      const parts = { columns: [], keys: [], indexes: [], foreignKeys: [] };
      tables.set(table, { name: table, from: quote(catalog, name, table), ...parts });
      if (!tokensOf(row.sql).includes('COLLATE')) continue;
      schema.skipped.push({ kind: 'collation', name: table, table, reason: NOT_COPIED });
    }
    schema.tables.push(...tables.values());
    schema.sequences.push(...(await readSequences(db, catalog, name)));
    for (const info of await db.all(ColumnInfo, COLUMNS, [name])) {
      tables.get(info.table)?.columns.push(columnOf(info, schema));
    }
    const enums = await nameEnums(db, schema, name);
    const constraints = `select * from duckdb_constraints() where ${HERE} order by constraint_index`;
    for (const row of await db.all(Constraint, constraints, [name])) {
      addConstraint(tables.get(row.tableName)!, row, schema);
    }
    for (const row of await db.all(IndexInfo, INDEXES, [name])) {
      addIndex(tables.get(row.table)!, row, schema);
    }
    for (const { table, ...other } of await db.all(Other, OTHERS, [name])) {
      if (other.kind === 'type' && enums.has(other.name)) continue;
      const reason = REASONS[other.kind] ?? NOT_COPIED;
      schema.skipped.push({ ...other, ...(table !== null && { table }), reason });
    }
    return schema;
  },
};

function find<T extends { name: string }>(all: readonly T[], name: string): T | undefined {
  return all.find((each) => foldCase(each.name) === foldCase(name));
}

async function readSequences(db: Queryable, catalog: string, schema: string): Promise<Sequence[]> {
  const rows = await db.all(
    { sequenceName: t.text, incrementBy: t.int64, customized: t.bool, sql: t.text },
    `select *, cycle or not (min_value = 1 and max_value = 9223372036854775807
       or min_value = -9223372036854775808 and max_value = -1) as customized
     from duckdb_sequences() where ${HERE} order by sequence_name`,
    [schema],
  );
  return rows.map(({ sequenceName: name, incrementBy: increment, customized, sql }) => ({
    name,
    identity: false,
    increment,
    customized,
    // last_value is one ahead once the file has been opened again. The definition is always right.
    next: BigInt(sql.slice(sql.lastIndexOf(' START ')).split(' ')[2]!),
    sql: quote(catalog, schema, name),
  }));
}

/** A column knows only the labels of its enum. Those with the same labels are one type. Gives the names in use. */
async function nameEnums(db: Queryable, { tables }: Schema, schema: string): Promise<Set<string>> {
  const used = new Set<string>();
  const declared = await db.all(
    { name: t.text, labels: t.array(t.text) },
    `select type_name as name, labels from duckdb_types() where ${HERE} and labels is not null`,
    [schema],
  );
  const names = new Map(declared.map(({ name, labels }) => [JSON.stringify(labels), name]));
  for (const column of tables.flatMap(({ columns }) => columns)) {
    column.type = mapLeaves(column.type, (leaf) => {
      if (leaf.kind !== 'enum') return leaf;
      const key = JSON.stringify(leaf.labels);
      if (!names.has(key)) names.set(key, leaf.name);
      used.add(names.get(key)!);
      return { ...leaf, name: names.get(key)! };
    });
  }
  return used;
}

function isConstant(node: Expression): boolean {
  if (node.class === 'CAST') return isConstant(node.child!);
  if (node.function_name === 'list_value') return node.children!.every(isConstant);
  return node.class === 'CONSTANT';
}

/** The name of a function that is called without arguments, or of a word that stands for one. */
function calledBy({ function_name, children, column_names }: Expression): string | undefined {
  return (children?.length === 0 ? function_name : column_names?.join('.'))?.toLowerCase();
}

/** The catalog gives a generated column's expression as its default, which can name no column. */
function namesColumn(node: unknown): boolean {
  if (typeof node !== 'object' || node === null) return false;
  if ((node as Expression).class !== 'COLUMN_REF') return Object.values(node).some(namesColumn);
  return !/^(current_|localtime)/.test(calledBy(node as Expression)!);
}

function columnOf(info: Infer<typeof ColumnInfo>, { sequences, skipped }: Schema): Column {
  const { table, name, expression } = info;
  const { type, tagged } = parseType(info.native, `${table}_${name}`);
  const native = tagged ? 'json' : info.native;
  const select = tagged ? `cast(${quote(name)} as json)` : selectAs(name, type);
  if (tagged) skipped.push(ofColumn('type', table, name, `${info.native} is copied as JSON`));
  const tree = (info.tree ?? { class: 'UNKNOWN' }) as Expression;
  const generated = namesColumn(tree) ? 'computed' : undefined;
  const column: Column = { name, type, native, select, notNull: !info.nullable, generated };
  if (expression === null) return column;

  const called = FUNCTIONS.get(calledBy(tree));
  const counter = tree.function_name === 'nextval' && tree.children?.[0]?.value?.value;
  const sequence =
    typeof counter === 'string' &&
    (find(sequences, counter) ?? find(sequences, unquoted(tokensOf(counter).at(-1)!)));
  if (called) column.default = { kind: 'function', name: called };
  else if (sequence) column.default = { kind: 'sequence', sequence };
  else if (isConstant(tree)) {
    column.default = { kind: 'constant', sql: `try_cast(${expression} as ${info.native})` };
  } else skipped.push(ofColumn(generated ? 'expression' : 'default', table, name, NOT_COPIED));
  return column;
}

function addConstraint(table: Table, row: Infer<typeof Constraint>, schema: Schema): void {
  const { constraintType: type } = row;
  const columns = row.constraintColumnNames.map((name) => find(table.columns, name)!.name);
  if (type === 'PRIMARY KEY' || type === 'UNIQUE') {
    table.keys.push({ primary: type === 'PRIMARY KEY', columns });
  } else if (type === 'CHECK') {
    const name = row.constraintName;
    schema.skipped.push({ kind: 'check', name, table: table.name, reason: NOT_COPIED });
  } else if (type === 'FOREIGN KEY') {
    const parent = find(schema.tables, row.referencedTable!);
    table.foreignKeys.push({
      columns,
      parent: parent?.name ?? row.referencedTable!,
      parentColumns: row.referencedColumnNames.map(
        (n) => find(parent?.columns ?? [], n)?.name ?? n,
      ),
      onDelete: 'no action',
      onUpdate: 'no action',
      unchecked: false,
    });
  }
}

function addIndex(table: Table, row: Infer<typeof IndexInfo>, { skipped }: Schema): void {
  const { name, unique, parts } = row;
  const columns = (parts ?? []).flatMap((part) => {
    const [token = '', more] = tokensOf(part);
    return (more === undefined ? find(table.columns, unquoted(token))?.name : undefined) ?? [];
  });
  if (columns.length === parts?.length)
    table.indexes.push({ name, unique, columns, descending: [] });
  else {
    const kind = unique ? 'unique index' : 'index';
    skipped.push({ kind, name, table: table.name, reason: NOT_COPIED });
  }
}
