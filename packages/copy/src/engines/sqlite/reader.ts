import { isUtf8 } from 'node:buffer';
import { DbError, t, type Infer, type Queryable } from '@rowkit/core';
import type { Skipped } from '../../api.ts';
import type { Column, ForeignKey, Schema, Table } from '../../schema/schema.ts';
import { NOT_COPIED, ofColumn } from '../../schema/skipped.ts';
import { foldCase, quote } from '../clauses.ts';
import type { Reader } from '../engine.ts';
import { tokensOf } from '../tokens.ts';
import { readCsv } from './csv.ts';
import { declaredType } from './declared-type.ts';
import { plainDefault } from './default.ts';

const Entry = {
  name: t.text,
  type: t.text,
  parent: t.text,
  definition: t.text,
  wr: t.bool.orNull,
  strict: t.bool.orNull,
};
const ENTRIES = `
  select s.name, coalesce(l.type, s.type) as type, s.tbl_name as parent, s.sql as definition,
    l.wr, l.strict
  from main.sqlite_schema s
  left join pragma_table_list l on l.schema = 'main' and l.name = s.name and s.type = 'table'
  where s.type <> 'index' and s.name not like 'sqlite\\_%' escape '\\' order by s.rowid`;

const ColumnInfo = {
  name: t.text,
  type: t.text,
  notnull: t.bool,
  dfltValue: t.text.orNull,
  pk: t.int,
  hidden: t.int,
};
const IndexInfo = { name: t.text, unique: t.bool, origin: t.text, partial: t.bool };
const IndexColumn = { name: t.text.orNull, desc: t.bool, coll: t.text };
const Reference = {
  id: t.int,
  table: t.text,
  from: t.text,
  to: t.text.orNull,
  onUpdate: t.text,
  onDelete: t.text,
};

/** Clauses that no pragma shows. Their first keywords are reserved, so no bare name can be one. */
const CLAUSES = { check: 'check', collate: 'collation', 'on conflict': 'conflict clause' };

/** Numbers in the file's header. Many programs keep the version of their schema there. */
const HEADER_FIELDS = ['user_version', 'application_id'];

/** Describes a SQLite database. */
export const sqliteReader: Reader = {
  readCsv,

  async schema(db, name) {
    if (name !== undefined && name !== 'main') throw new DbError('config', 'SQLite has no schemas');
    const schema: Schema = { path: ['main'], exists: true, tables: [], sequences: [], skipped: [] };
    const entries = await db.all(Entry, ENTRIES);
    for (const entry of entries) {
      const { name, type, parent } = entry;
      if (type === 'table') schema.tables.push(await readTable(db, entry, schema.skipped));
      else if (type === 'virtual') {
        const reason = 'a module of SQLite keeps its rows, which are not copied';
        schema.skipped.push({ kind: 'virtual table', name, reason });
      } else if (type !== 'shadow') {
        const table = find(schema.tables, parent)?.name;
        schema.skipped.push({ kind: type, name, ...(table && { table }), reason: NOT_COPIED });
      }
    }
    for (const table of schema.tables) {
      const { definition } = entries.find((e) => e.type === 'table' && e.name === table.name)!;
      table.foreignKeys.push(...(await readForeignKeys(db, table, definition, schema.tables)));
    }
    for (const name of HEADER_FIELDS) {
      const value = await db.one(t.int, `select ${name} from pragma_${name}`);
      const reason = `it is ${value}, and belongs to the file`;
      if (value !== 0) schema.skipped.push({ kind: 'pragma', name, reason });
    }
    return schema;
  },

  async examine(db, table, skipped) {
    const key = table.keys.find(({ primary }) => primary);
    const nullable = table.columns.filter((c) => key?.columns.includes(c.name) && !c.notNull);
    if (!key || nullable.length === 0) return;
    const anyNull = nullable.map(({ name }) => `${quote(name)} is null`).join(' or ');
    if (!(await db.row(`select 1 from ${table.from} where ${anyNull} limit 1`))) return;
    table.keys[table.keys.indexOf(key)] = { ...key, primary: false };
    const reason = 'it holds NULL, so it is only a unique key';
    skipped.push({ kind: 'primary key', name: table.name, table: table.name, reason });
  },

  async holdsBrokenText(db, table, column) {
    if ((await db.one(t.text, 'select encoding from pragma_encoding')) !== 'UTF-8') return false;
    const name = quote(column.name);
    const texts = `select cast(${name} as blob) from ${table.from} where typeof(${name}) = 'text'`;
    for await (const batch of db.stream(texts, [], { timeout: 0 }).batches()) {
      if (!batch.to(t.bytes).every((bytes) => isUtf8(bytes))) return true;
    }
    return false;
  },

  selectBytes(column) {
    const name = quote(column);
    return `iif(typeof(${name}) = 'text', cast(${name} as blob), ${name})`;
  },
};

/** A plus sign changes no value, and hides the declared type from a pool's `read` option. */
export function selectAsStored(column: string): string {
  return `+${quote(column)}`;
}

function find<T extends { name: string }>(all: readonly T[], name: string): T | undefined {
  return all.find((each) => foldCase(each.name) === foldCase(name));
}

/** A definition's bare words with spaces between, and a dot for all else. */
function wordsOf(definition: string): string {
  return tokensOf(definition)
    .map((token) => (/^\w+$/.test(token) ? foldCase(token) : '.'))
    .join(' ');
}

async function readTable(
  db: Queryable,
  { name, definition, wr: withoutRowid, strict }: Infer<typeof Entry>,
  skipped: Skipped[],
): Promise<Table> {
  const infos = await db.all(ColumnInfo, "select * from pragma_table_xinfo($1, 'main')", [name]);
  const indexes = await db.all(
    IndexInfo,
    "select * from pragma_index_list($1, 'main') order by seq desc",
    [name],
  );
  const key = infos.filter(({ pk }) => pk > 0).sort((a, b) => a.pk - b.pk);
  // Any other primary key has an index.
  const rowid = indexes.some(({ origin }) => origin === 'pk') ? undefined : key[0];
  const columns: Column[] = [];
  for (const info of infos) {
    const { type, dfltValue, hidden } = info;
    let given = dfltValue === null ? undefined : plainDefault(dfltValue);
    if (hidden || (dfltValue !== null && !given)) {
      skipped.push(ofColumn(hidden ? 'expression' : 'default', name, info.name, NOT_COPIED));
    }
    if (info === rowid) {
      const next = (await highestEver(db, name)) + 1n;
      const sequence = { name: `${name}_${info.name}_seq`, identity: true, next, increment: 1n };
      given = { kind: 'sequence', sequence };
    }
    columns.push({
      name: info.name,
      type: declaredType(type),
      // Outside a strict table, that name would turn text into numbers.
      native: foldCase(type) === 'any' ? '' : type,
      ignoredLength: declaredType(type).kind === 'text' && type.includes('('),
      select: selectAsStored(info.name),
      notNull: info.notnull || info === rowid,
      default: given,
      generated: hidden ? 'computed' : undefined,
    });
  }
  const note = (kind: string, reason: string): void =>
    void skipped.push({ kind, name, table: name, reason });
  const words = ` ${wordsOf(definition)} `;
  for (const [phrase, kind] of Object.entries(CLAUSES)) {
    if (words.includes(` ${phrase} `)) note(kind, NOT_COPIED);
  }
  if (strict) note('strict', 'it becomes an ordinary table');
  if (withoutRowid) note('without rowid', 'it becomes an ordinary table');
  const keys = key.length > 0 ? [{ primary: true, columns: key.map(({ name }) => name) }] : [];
  const hidden = withoutRowid || find(columns, '_rowid_');
  const table = {
    name,
    from: quote('main', name),
    rowid: hidden ? undefined : '_rowid_',
    columns,
    keys,
    indexes: [],
    foreignKeys: [],
  };
  for (const index of indexes) await readIndex(db, table, index, skipped);
  return table;
}

/** The highest key that `autoincrement` has given out, even if its row is gone. */
async function highestEver(db: Queryable, table: string): Promise<bigint> {
  if (!(await db.row("select 1 from main.sqlite_schema where name = 'sqlite_sequence'"))) return 0n;
  const highest = 'select max(cast(seq as integer)) from main.sqlite_sequence where name = $1';
  return (await db.one(t.int64.orNull, highest, [table])) ?? 0n;
}

async function readIndex(
  db: Queryable,
  table: Table,
  { name, unique, origin, partial }: Infer<typeof IndexInfo>,
  skipped: Skipped[],
): Promise<void> {
  if (origin === 'pk') return;
  const parts = await db.all(
    IndexColumn,
    "select * from pragma_index_xinfo($1, 'main') where key order by seqno",
    [name],
  );
  const columns = parts.flatMap((part) => part.name ?? []);
  if (partial || columns.length < parts.length) {
    const kind = unique ? 'unique index' : 'index';
    skipped.push({ kind, name, table: table.name, reason: NOT_COPIED });
  } else if (origin === 'u') table.keys.push({ primary: false, columns });
  else {
    table.indexes.push({ name, unique, columns, descending: parts.map(({ desc }) => desc) });
    if (parts.some(({ coll }) => foldCase(coll) !== 'binary')) {
      skipped.push({ kind: 'collation', name, table: table.name, reason: NOT_COPIED });
    }
  }
}

async function readForeignKeys(
  db: Queryable,
  table: Table,
  definition: string,
  tables: readonly Table[],
): Promise<ForeignKey[]> {
  // SQLite numbers them from the last to the first.
  const references = await db.all(
    Reference,
    "select * from pragma_foreign_key_list($1, 'main') order by id desc, seq",
    [table.name],
  );
  const clauses = wordsOf(definition).split(' references ').slice(1);
  return [...new Set(references.map(({ id }) => id))].map((id, position) => {
    const parts = references.filter((part) => part.id === id);
    const { table: written, onDelete, onUpdate, to } = parts[0]!;
    const parent = find(tables, written);
    const deferred = /(?<! not) deferrable initially deferred /.test(clauses[position] ?? '');
    return {
      columns: parts.map(({ from }) => from),
      parent: parent?.name ?? written,
      parentColumns:
        to === null
          ? (parent?.keys.find(({ primary }) => primary)?.columns ?? [])
          : parts.map(({ to }) => find(parent?.columns ?? [], to!)?.name ?? to!),
      onDelete: onDelete.toLowerCase(),
      onUpdate: onUpdate.toLowerCase(),
      deferrable: deferred ? 'deferred' : undefined,
      // They are off unless each connection turns them on.
      unchecked: true,
    };
  });
}
