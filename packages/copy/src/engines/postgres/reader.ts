import { DbError, t, type Infer, type Queryable } from '@rowkit/core';
import { leafOf, type ColumnType } from '../../schema/column-type.ts';
import type { Column, DefaultFunction, Schema, Sequence, Table } from '../../schema/schema.ts';
import {
  NO_COMMENTS,
  NOT_COPIED,
  ofColumn,
  ofForeignKey,
  UNUSED_TYPE,
} from '../../schema/skipped.ts';
import { quote } from '../clauses.ts';
import type { Reader } from '../engine.ts';
import { COLUMNS, FOREIGN_KEYS, INDEXES, OTHERS, SEQUENCES, TABLES } from './catalog.ts';
import { readTypes, selectAs } from './types.ts';

/** By the text that the server writes for them. */
const FUNCTIONS = new Map<string | null, DefaultFunction>([
  ['now()', 'now'],
  ['CURRENT_TIMESTAMP', 'now'],
  ['CURRENT_TIMESTAMP(6)', 'now'],
  ['LOCALTIMESTAMP', 'now'],
  ['transaction_timestamp()', 'now'],
  ['CURRENT_DATE', 'today'],
  ['LOCALTIME', 'time'],
  ['gen_random_uuid()', 'uuid'],
  ['uuidv4()', 'uuid'],
  ['uuid_generate_v4()', 'uuid'],
]);

const ACTIONS: Readonly<Record<string, string>> = {
  a: 'no action',
  r: 'restrict',
  c: 'cascade',
  n: 'set null',
  d: 'set default',
};

const REASONS: Readonly<Record<string, string>> = {
  schema: 'one schema is copied at a time',
  partitioning: 'the rows of all partitions go to one table',
  inheritance: 'each table gets all of its columns, and its own rows',
  domain: 'its columns get its base type, unless the target has it',
  index: 'it belongs to one partition',
  'foreign key': 'it belongs to one partition',
  'foreign table': 'another server keeps its rows',
  comment: NO_COMMENTS,
  type: UNUSED_TYPE,
  'row security': 'all rows are copied, and whoever may read the table sees them all',
  owner: "a new table belongs to the target's user",
  grants: 'rights are not copied',
  'schema grants': 'rights are not copied',
  'table options': 'its logging, storage and replica identity are not copied',
  statistics: 'it is a setting of the source',
  publication: 'it is a setting of the source',
  'large objects': 'their numbers are copied, and not their contents',
};

/** Without `row_security`, a policy that would hide rows is an error, even one added just now. */
const SETTINGS = `
  select set_config(name, setting, true) from (values
    ('row_security', 'off'), ('statement_timeout', '0'), ('idle_in_transaction_session_timeout', '0'),
    ('extra_float_digits', '3'), ('intervalstyle', 'postgres')) s(name, setting)`;

/** Describes a schema of PostgreSQL. */
export const postgresReader: Reader = {
  async schema(db, given) {
    await db.exec(SETTINGS);
    const name = given ?? (await db.one(t.text.orNull, 'select current_schema()::text'));
    if (name === null) throw new DbError('not-found', 'no schema of the search_path exists');
    const find = 'select oid::int8 from pg_catalog.pg_namespace where nspname::text = $1';
    const oid = await db.one(t.int, find, [name]);
    const exists = oid !== null;
    const schema: Schema = { path: [name], exists, tables: [], sequences: [], skipped: [] };
    if (!exists) return schema;
    const tables = new Map<number, Table>();
    for (const table of await db.all(TABLES.row, TABLES.sql, [oid])) {
      // The rows of a table that inherits from this one are copied with that table.
      const from = `${table.partitioned ? '' : 'only '}${quote(name, table.name)}`;
      const parts = { columns: [], keys: [], indexes: [], foreignKeys: [] };
      tables.set(table.oid, {
        name: table.name,
        from,
        borrowed: table.borrowed,
        filtered: table.filtered,
        partitionParents: table.parents,
        ...parts,
      });
    }
    schema.tables.push(...tables.values());
    const types = 'select typname::text from pg_catalog.pg_type where typnamespace = $1::int8';
    schema.typeNames = await db.all(t.text, types, [oid]);
    await readColumns(db, oid, tables, schema);
    await readIndexes(db, oid, tables, schema);
    await readForeignKeys(db, oid, tables, schema);
    for (const { kind, name, table } of await db.all(OTHERS.row, OTHERS.sql, [oid])) {
      const reason = REASONS[kind] ?? NOT_COPIED;
      schema.skipped.push({ kind, name, ...(table !== null && { table }), reason });
    }
    return schema;
  },

  async examine(db, table) {
    // The lock that this takes keeps out a truncate, which would empty even the snapshot.
    await db.exec(`select from ${table.from} limit 0`);
    for (const column of table.columns) {
      column.type = await typeByValues(db, table, column);
      column.select = selectAs(column.name, column.type);
    }
  },
};

/** An array's type tells neither its dimensions nor its bounds, and an interval may be infinite. */
async function typeByValues(db: Queryable, table: Table, column: Column): Promise<ColumnType> {
  let { type } = column;
  const name = quote(column.name);
  const ask = (what: string): Promise<number[] | null> =>
    db.one(t.array(t.int), `select array(${what})`, [], { timeout: 0 });
  if (leafOf(type).kind === 'interval') {
    const values = type.kind === 'array' ? `unnest(${name})` : name;
    const all = `(select ${values} as value from ${table.from}) v`;
    const infinite = await ask(`select 1 from ${all} where not isfinite(value) limit 1`);
    if (infinite!.length > 0) return { kind: 'other' };
  }
  if (type.kind !== 'array') return type;
  const [depth = 1, another] = (await ask(`
    select distinct case when array_dims(${name}) ~ '^([[]1:[0-9]+[]])+$' then array_ndims(${name}) else 0 end
    from ${table.from} where cardinality(${name}) > 0`))!;
  if (depth === 0 || another !== undefined) return { kind: 'other' };
  for (let level = 1; level < depth; level++) type = { kind: 'array', element: type };
  return type;
}

async function readColumns(
  db: Queryable,
  oid: number,
  tables: ReadonlyMap<number, Table>,
  schema: Schema,
): Promise<void> {
  const rows = await db.all(COLUMNS.row, COLUMNS.sql, [oid]);
  const describe = await readTypes(
    db,
    rows.map(({ type }) => type),
  );
  const used = rows.flatMap(({ sequence }) => sequence ?? []);
  const sequences = new Map<number | null, Sequence>();
  for (const row of await db.all(SEQUENCES.row, SEQUENCES.sql, [oid, used])) {
    const { name, sql, identity, increment, customized } = row;
    const next = await nextOf(db, row);
    const position = { next: next ?? row.start, unreadable: next === undefined };
    sequences.set(row.oid, { name, sql, identity, increment, customized, ...position });
  }
  schema.sequences.push(...[...sequences.values()].filter(({ identity }) => !identity));
  for (const row of rows) {
    const table = tables.get(row.table);
    if (!table) continue;
    const { name, native, notNull, computed, expression } = row;
    const type = describe(row.type, row.modifier);
    const generated = computed ? 'computed' : row.identity === 'a' ? 'identity' : undefined;
    const column: Column = { name, type, native, notNull, generated, select: selectAs(name, type) };
    const [sequence, called] = [sequences.get(row.sequence), FUNCTIONS.get(expression)];
    if (computed) schema.skipped.push(ofColumn('expression', table.name, name, NOT_COPIED));
    else if (sequence) column.default = { kind: 'sequence', sequence };
    else if (called) column.default = { kind: 'function', name: called };
    else if (row.constant) column.default = { kind: 'constant', sql: `(${expression})::${native}` };
    else if (expression) schema.skipped.push(ofColumn('default', table.name, name, NOT_COPIED));
    table.columns.push(column);
  }
}

async function nextOf(
  db: Queryable,
  row: Infer<typeof SEQUENCES.row>,
): Promise<bigint | undefined> {
  // The right to use a sequence shows only a value that it has given out.
  if (!row.readable) return row.last === null ? undefined : row.last + row.increment;
  const state = await db.one({ lastValue: t.int64, isCalled: t.bool }, `select * from ${row.sql}`);
  return state!.lastValue + (state!.isCalled ? row.increment : 0n);
}

async function readIndexes(
  db: Queryable,
  oid: number,
  tables: ReadonlyMap<number, Table>,
  { skipped }: Schema,
): Promise<void> {
  for (const row of await db.all(INDEXES.row, INDEXES.sql, [oid])) {
    const table = tables.get(row.table);
    if (!table) continue;
    const { name, unique, columns, descending, constraint } = row;
    if (!row.plain) {
      const reason = 'it is not on plain columns of all rows, or is of a special sort';
      skipped.push({ kind: unique ? 'unique index' : 'index', name, table: table.name, reason });
      continue;
    }
    if (constraint) table.keys.push({ name, primary: constraint === 'p', columns });
    else table.indexes.push({ name, unique, columns, descending });
    if (row.exact) continue;
    const reason = 'it becomes an ordinary index on its key columns';
    skipped.push({ kind: 'index options', name, table: table.name, reason });
  }
}

async function readForeignKeys(
  db: Queryable,
  oid: number,
  tables: ReadonlyMap<number, Table>,
  { skipped }: Schema,
): Promise<void> {
  for (const row of await db.all(FOREIGN_KEYS.row, FOREIGN_KEYS.sql, [oid])) {
    const table = tables.get(row.table);
    if (!table) continue;
    const { name, columns, parent, parentColumns } = row;
    if (!row.plain) {
      const reason = 'it leads to another schema, or has options that only PostgreSQL knows';
      skipped.push(ofForeignKey(table.name, row, reason));
      continue;
    }
    table.foreignKeys.push({
      name,
      columns,
      parent,
      parentColumns,
      onDelete: ACTIONS[row.onDelete]!,
      onUpdate: ACTIONS[row.onUpdate]!,
      deferrable: row.deferred ? 'deferred' : row.deferrable ? 'immediate' : undefined,
      unchecked: !row.validated,
    });
  }
}
