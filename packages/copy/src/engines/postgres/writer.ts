import { t, type CallOptions, type Queryable } from '@rowkit/core';
import { leafOf, type ColumnType } from '../../schema/column-type.ts';
import type { Sequence, Table } from '../../schema/schema.ts';
import {
  columnClause,
  createIndex,
  createTable,
  foreignKeyClause,
  keyClause,
  quote,
  quoteText,
  sequenceOptions,
} from '../clauses.ts';
import { advanceSequence } from './advance-sequence.ts';
import type { Abilities, Blueprint, Script, Writer } from '../engine.ts';
import { readTypes, selectAs, typeName } from './types.ts';

/** What PostgreSQL's handles have beyond those of core. */
interface Copier {
  copyFrom(sql: string, source: AsyncIterable<Uint8Array>, options: CallOptions): Promise<number>;
}

const abilities: Abilities = {
  foldsCase: false,
  nameBytes: 63,
  systemColumns: ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'],
  sequences: true,
  identities: true,
  fullForeignKeys: true,
  openArrays: true,
  functions: {
    now: 'current_timestamp',
    nowText: "to_char(current_timestamp at time zone 'UTC', 'YYYY-MM-DD HH24:MI:SS')",
    today: 'current_date',
    time: 'localtime',
    uuid: 'gen_random_uuid()',
  },
};

/** Creates tables in PostgreSQL. */
export const postgresWriter: Writer = {
  abilities,
  typeName,
  select: selectAs,
  bytesLiteral: (hex) => `'\\x${hex}'::bytea`,
  refuses: ({ type }) => refusal(type),

  canIndex(type) {
    const leaf = leafOf(type);
    return leaf.kind !== 'json' || leaf.binary === true;
  },

  // Before version 17, only a column tells the modifier that a type's name stands for.
  resolvesByWriting: true,
  async resolveType(db, native) {
    await db.exec(`create temporary table rowkit_type (value ${native})`);
    const { type, modifier } = (await db.one(
      { type: t.int, modifier: t.int },
      `select atttypid::int8 as type, atttypmod as modifier from pg_catalog.pg_attribute
       where attrelid = to_regclass('pg_temp.rowkit_type') and attnum = 1`,
    ))!;
    await db.exec('drop table pg_temp.rowkit_type');
    return (await readTypes(db, [type]))(type, modifier);
  },

  hasType: async (db, native) =>
    (await db.one(t.bool, 'select to_regtype($1) is not null', [native]))!,

  script(blueprint) {
    const [creating, filling] = [creation(blueprint), accommodation(blueprint)];
    return {
      before: [...creating.before, ...filling.before],
      after: [...filling.after, ...creating.after],
    };
  },

  loadCsv: (db, table, csv) =>
    (db as Queryable & Copier).copyFrom(`copy ${table} from stdin (format csv, freeze)`, csv, {
      timeout: 0,
    }),

  advance: advanceSequence,
};

/** The lengths of an array's dimensions, or `undefined` unless all of its parts have the same. */
function dimensions(value: unknown, type: ColumnType): string | undefined {
  if (type.kind !== 'array') return '';
  if (!Array.isArray(value) || value.length === 0) return undefined;
  const [first, ...others] = value.map((item) => dimensions(item, type.element));
  const even = first !== undefined && others.every((other) => other === first);
  return even ? `${value.length},${first}` : undefined;
}

function refusal(type: ColumnType): ((value: unknown) => boolean) | undefined {
  if (type.kind === 'text') return (value) => (value as string).includes('\0');
  if (type.kind !== 'array') return undefined;
  const element = refusal(type.element);
  return (value) => {
    const items = value as unknown[];
    const nested = type.element.kind === 'array' && items.length > 0;
    if (nested && dimensions(items, type) === undefined) return true;
    return element !== undefined && items.some((item) => item !== null && element(item));
  };
}

/** Keys and indexes come after the rows, which is several times faster. */
function creation({ schema, created, sequences }: Blueprint): Script {
  const { path } = schema;
  const nextValue = ({ name, identity }: Sequence): string | undefined =>
    identity ? undefined : `nextval(${quoteText(quote(...path, name))})`;
  const before = new Set(schema.exists ? [] : [`create schema ${quote(...path)}`]);
  for (const sequence of sequences) {
    before.add(`create sequence ${quote(...path, sequence.name)} ${sequenceOptions(sequence)}`);
  }
  // What has a name comes first, since the server picks the other names from those still free.
  const [named, unnamed, foreign]: [string[], string[], string[]] = [[], [], []];
  const owned = new Set<Sequence>();
  for (const { name, columns, keys, indexes, foreignKeys } of created) {
    const table = quote(...path, name);
    for (const column of columns) {
      const leaf = leafOf(column.type);
      if (leaf.kind === 'enum' && column.fresh) {
        const labels = leaf.labels.map(quoteText).join(', ');
        before.add(`create type ${typeName(leaf, path)} as enum (${labels})`);
      }
      if (column.default?.kind !== 'sequence' || owned.has(column.default.sequence)) continue;
      const { sequence } = column.default;
      owned.add(sequence);
      unnamed.push(
        sequence.identity
          ? `alter table ${table} alter ${quote(column.name)} add generated by default as identity (${sequenceOptions(sequence)})`
          : `alter sequence ${quote(...path, sequence.name)} owned by ${table}.${quote(column.name)}`,
      );
    }
    before.add(
      createTable(
        table,
        columns.map((c) => columnClause(c, abilities, nextValue)),
      ),
    );
    named.push(...indexes.map((index) => createIndex(index, table)));
    for (const key of keys)
      (key.name ? named : unnamed).push(`alter table ${table} add ${keyClause(key)}`);
    for (const key of foreignKeys) {
      const clause = foreignKeyClause(key, path) + (key.unchecked ? ' not valid' : '');
      foreign.push(`alter table ${table} add ${clause}`);
    }
  }
  return { before: [...before], after: [...named, ...unnamed, ...foreign] };
}

/** Lets tables that are there take given keys, and rows whose parents come later. */
function accommodation({ schema, filled, order }: Blueprint): Script {
  const script: Script = { before: [], after: [] };
  const alter = (table: Table, what: string, during: string, after: string): void => {
    const start = `alter table ${quote(...schema.path, table.name)} alter ${what}`;
    script.before.push(`${start} ${during}`);
    script.after.push(`${start} ${after}`);
  };
  for (const table of filled.filter(({ borrowed }) => !borrowed)) {
    for (const { name, generated } of table.columns) {
      if (generated !== 'identity') continue;
      alter(table, quote(name), 'set generated by default', 'set generated always');
    }
    for (const { name, parent, deferrable } of table.foreignKeys) {
      if (deferrable || order.indexOf(parent) < order.indexOf(table.name)) continue;
      alter(table, `constraint ${quote(name!)}`, 'deferrable', 'not deferrable');
    }
  }
  if (filled.length > 0) {
    script.before.push('set constraints all deferred');
    script.after.unshift('set constraints all immediate');
  }
  return script;
}
