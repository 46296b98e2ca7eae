import {
  encodeValues,
  StatementCache,
  type Cursor,
  type MaybePromise,
  type Query,
  type Result,
  type Session,
  type Table,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { describeTable } from './bulk/table.ts';
import { cursorOver, RowCursor } from './cursor.ts';
import type { Scheduler } from './locks/scheduler.ts';
import type { PoolPragmas } from './pragmas/pool-pragmas.ts';
import { noteSchemaChange, Statement } from './statements/statement.ts';
import { encode } from './write/encode.ts';

const SCHEMA_VERBS = new Set(['create', 'drop', 'alter', 'attach', 'detach']);

function control(text: string): Query {
  return { text, markers: [], verb: 'begin', writesRows: false, hasStar: false, control: 'begin' };
}

const BEGIN = control('begin');
// A deferred transaction that turns to writing can fail on a lock that no wait would get.
const BEGIN_IMMEDIATE = control('begin immediate');

/** One connection to SQLite. */
export class SqliteSession implements Session {
  readonly database: Database.Database;
  readonly scheduler: Scheduler;
  broken = false;
  readonly #statements: StatementCache<Statement>;
  /** Those that begin and end transactions, which are few and run often. */
  readonly #controls = new StatementCache<Statement>(8);
  readonly #settings: PoolPragmas;
  #settingsVersion = 0;
  #changedSchema = false;
  #cursor: Cursor | undefined;
  #nativeIsOut = false;

  constructor(
    database: Database.Database,
    scheduler: Scheduler,
    settings: PoolPragmas,
    cacheSize: number,
  ) {
    this.database = database;
    this.scheduler = scheduler;
    this.#settings = settings;
    this.#statements = new StatementCache(cacheSize);
  }

  /** The database, for a caller who may begin a transaction on it unseen. */
  get native(): Database.Database {
    this.#nativeIsOut = true;
    return this.database;
  }

  get inTransaction(): boolean {
    return this.#nativeIsOut ? this.database.inTransaction : this.scheduler.inTransaction;
  }

  run(query: Query, values: readonly unknown[], rows: boolean): MaybePromise<Result> {
    const cells = encodeValues(query, values, encode);
    return this.scheduler.run(() => this.#ready(query, this.#statements).run(cells, rows));
  }

  execute(query: Query): MaybePromise<void> {
    const cache = query.control ? this.#controls : undefined;
    return this.scheduler.run(() => void this.#ready(query, cache).run([], false));
  }

  prepare(query: Query): MaybePromise<void> {
    // Some pragmas act as they are compiled.
    if (query.verb === 'pragma') return;
    return this.scheduler.run(() => {
      // Compiling alone would trust a schema that another connection has changed since.
      this.database.exec('select 1 from sqlite_schema limit 0');
      this.#statements.set(query.text, new Statement(this.database, query));
    });
  }

  stream(query: Query, values: readonly unknown[]): MaybePromise<Cursor> {
    const cells = encodeValues(query, values, encode);
    return this.scheduler.run(() => {
      const statement = this.#ready(query, this.#statements);
      if (statement.writes || !statement.returnsRows) return cursorOver(statement.run(cells, true));
      return (this.#cursor = new RowCursor(this.scheduler, statement, cells));
    });
  }

  begin({ readOnly }: { readOnly: boolean }): MaybePromise<void> {
    return this.scheduler.run(() => {
      this.#ready(readOnly ? BEGIN : BEGIN_IMMEDIATE, this.#controls).run([], false);
      this.scheduler.readOnly = readOnly;
    });
  }

  table(name: string, schema: string | undefined): MaybePromise<Table> {
    return this.scheduler.run(() => describeTable(this.database, this.scheduler, name, schema));
  }

  cancel(): Promise<void> {
    this.scheduler.cancel();
    return Promise.resolve();
  }

  async close(): Promise<void> {
    if (this.broken) return;
    this.broken = true;
    try {
      await this.#cursor?.close();
      this.database.close();
    } catch {
      // Only an iterator left open on `native` refuses this; the garbage collector then closes it.
    } finally {
      this.scheduler.close();
    }
  }

  /** The statement for `query`, with the right to write if it needs that. */
  #ready(query: Query, cache: StatementCache<Statement> | undefined): Statement {
    if (this.#settingsVersion !== this.#settings.version) this.#applySettings();
    if (this.#changedSchema) {
      // Its commit shows the change to other connections, and its rollback undoes it here.
      noteSchemaChange();
      this.#changedSchema = this.scheduler.inTransaction;
    }
    let statement = cache?.get(query.text);
    if (statement === undefined) {
      statement = new Statement(this.database, query);
      if (SCHEMA_VERBS.has(query.verb)) {
        noteSchemaChange();
        this.#changedSchema = true;
      } else if (query.verb !== 'pragma' && query.verb !== 'explain')
        cache?.set(query.text, statement);
    }
    if (statement.writes) this.scheduler.claimWrite();
    return statement;
  }

  #applySettings(): void {
    // Inside a transaction, SQLite ignores some of them.
    if (this.inTransaction) return;
    for (const text of this.#settings.added.values()) this.database.exec(text);
    this.#settingsVersion = this.#settings.version;
  }
}
