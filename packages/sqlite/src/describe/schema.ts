import { quoteName } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { NULL, union, type Sources, type Value } from './value.ts';

interface ColumnInfo {
  cid: number;
  type: string;
  notnull: number;
  /** Its place in the primary key, from 1. */
  pk: number;
  /** 2 for a generated column that is not stored. */
  hidden: number;
}

/** The `cid` of the rowid in an index. */
const ROWID = -1;

/** What the schema says of the tables, indexes and functions that a program names. */
export class Schema {
  readonly #database: Database.Database;
  readonly #sources: Sources;
  readonly #records = new Map<string, Value>();
  #replaced: Set<string> | undefined;

  constructor(database: Database.Database, sources: Sources) {
    this.#database = database;
    this.#sources = sources;
  }

  /** The record of the table or index at a root page. It has no fields if the schema lacks it. */
  recordAt(databaseIndex: number, rootPage: number): Value {
    const key = `${databaseIndex} ${rootPage}`;
    let record = this.#records.get(key);
    if (!record) this.#records.set(key, (record = this.#read(databaseIndex, rootPage)));
    return record;
  }

  /** Whether the application has registered no function of this name. */
  isBuiltIn(name: string): boolean {
    this.#replaced ??= new Set(
      this.#all<{ name: string; builtin: number }>('pragma function_list')
        .filter(({ builtin }) => !builtin)
        .map(({ name }) => name.toLowerCase()),
    );
    return !this.#replaced.has(name.toLowerCase());
  }

  #read(databaseIndex: number, rootPage: number): Value {
    const schemas = this.#all<{ seq: number; name: string }>('pragma database_list');
    const schema = quoteName(schemas.find(({ seq }) => seq === databaseIndex)!.name);
    const [entry] = this.#all<{ name: string; tbl_name: string }>(
      `select name, tbl_name from ${schema}.sqlite_schema where rootpage = ?`,
      rootPage,
    );
    const sources = this.#sources;
    if (!entry) return sources.unknown;
    const pragma = <Row>(name: string, of: string): Row[] =>
      this.#all<Row>(`pragma ${schema}.${name}(${quoteName(of)})`);

    const columns = pragma<ColumnInfo>('table_xinfo', entry.tbl_name);
    const keys = columns.filter(({ pk }) => pk > 0);
    // Any primary key other than the rowid's alias has an index.
    const indexes = pragma<{ origin: string }>('index_list', entry.tbl_name);
    const alias = indexes.some(({ origin }) => origin === 'pk') ? undefined : keys[0];
    const rowid = sources.valueOf({ kind: 'column', declared: 'INTEGER' });
    const valueOf = (cid: number): Value => {
      const column = columns[cid];
      if (cid === ROWID) return rowid;
      if (!column) return sources.unknown;
      const value = sources.valueOf({ kind: 'column', declared: column.type });
      return column.notnull && column !== alias ? value : union(value, NULL);
    };
    // A table without a rowid is stored as an index is, and this pragma knows it as one.
    const indexed = pragma<{ cid: number }>('index_xinfo', entry.name);
    const stored = indexed.length > 0 ? indexed : columns.filter(({ hidden }) => hidden !== 2);
    return { ...sources.computed('blob'), fields: stored.map(({ cid }) => valueOf(cid)), rowid };
  }

  #all<Row>(text: string, ...values: unknown[]): Row[] {
    return this.#database
      .prepare<unknown[], Row>(text)
      .safeIntegers(false)
      .all(...values);
  }
}
