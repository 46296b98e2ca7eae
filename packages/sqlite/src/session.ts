import {
  encodeValues,
  readingOf,
  type Cell,
  type Cursor,
  type Described,
  type MaybePromise,
  type Query,
  type Result,
  type Table,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { backup } from './backup.ts';
import { describeTable } from './bulk/table.ts';
import { cursorOver, RowCursor } from './cursor.ts';
import type { ExtendedSession } from './extended-session.ts';
import type { Scheduler } from './locks/scheduler.ts';
import { checkpoint } from './pragmas/checkpoint.ts';
import { changeJournalMode } from './pragmas/journal-mode.ts';
import type { PoolPragmas } from './pragmas/pool-pragmas.ts';
import { compile, type Statement } from './statements/statement.ts';
import { noteSchemaChange, Statements } from './statements/statements.ts';
import { encode } from './write/encode.ts';
import { roundedValues } from './write/rounded-values.ts';

function control(text: string): Query {
  return { text, markers: [], verb: 'begin', writesRows: false, hasStar: false, control: 'begin' };
}

const BEGIN = control('begin');
// A deferred transaction that turns to writing can fail on a lock that no wait would get.
const BEGIN_IMMEDIATE = control('begin immediate');

/** A statement's cells, unless its values are to be rounded, which takes a look at its table. */
function plainCells(query: Query, values: readonly unknown[]): Cell[] | undefined {
  return query.round && query.writesRows ? undefined : encodeValues(query, values, encode);
}

/** One connection to SQLite. */
export class SqliteSession implements ExtendedSession {
  readonly database: Database.Database;
  readonly scheduler: Scheduler;
  broken = false;
  readonly #statements: Statements;
  readonly #settings: PoolPragmas;
  #settingsVersion = 0;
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
    this.#statements = new Statements(database, cacheSize);
  }

  /** The database, for a caller who may begin a transaction on it or alter a table unseen. */
  get native(): Database.Database {
    this.#nativeIsOut = true;
    noteSchemaChange();
    return this.database;
  }

  get inTransaction(): boolean {
    return this.#nativeIsOut ? this.database.inTransaction : this.scheduler.inTransaction;
  }

  run(query: Query, values: readonly unknown[], rows: boolean): MaybePromise<Result> {
    const plain = plainCells(query, values);
    if (query.verb === 'pragma') return this.#pragma(query, plain!);
    return this.scheduler.run(() => {
      const cells = plain ?? roundedValues(this.database, query, values);
      const result = this.#ready(query).run(cells, rows);
      // That is also the count for a table that another process has replaced with a view.
      if (query.writesRows && result.changed === 0) this.#statements.verify(this.inTransaction);
      return result;
    });
  }

  execute(query: Query): MaybePromise<void> {
    if (query.verb === 'pragma') return this.#pragma(query, []).then(() => undefined);
    return this.scheduler.run(() => void this.#ready(query, true).run([], false));
  }

  prepare(query: Query): MaybePromise<void> {
    // Some pragmas act as they are compiled.
    if (query.verb === 'pragma') return;
    return this.scheduler.run(() => {
      // Compiling alone would trust a schema that another connection has changed since.
      this.database.exec('select 1 from sqlite_schema limit 0');
      compile(this.database, query.text);
    });
  }

  async describe(query: Query): Promise<Described> {
    const { describe } = await import('./describe/describe.ts');
    return await this.scheduler.run(() => describe(this.database, query));
  }

  stream(query: Query, values: readonly unknown[]): MaybePromise<Cursor> {
    const plain = plainCells(query, values);
    if (query.verb === 'pragma') return this.#pragma(query, plain!).then(cursorOver);
    return this.scheduler.run(() => {
      const cells = plain ?? roundedValues(this.database, query, values);
      const statement = this.#ready(query);
      if (statement.writes || !statement.returnsRows) return cursorOver(statement.run(cells, true));
      return (this.#cursor = new RowCursor(this.scheduler, statement, cells));
    });
  }

  begin({ readOnly }: { readOnly: boolean }): MaybePromise<void> {
    return this.scheduler.run(() => {
      this.#ready(readOnly ? BEGIN : BEGIN_IMMEDIATE).run([], false);
      this.scheduler.readOnly = readOnly;
    });
  }

  table(name: string, schema: string | undefined): MaybePromise<Table> {
    return this.scheduler.run(() => describeTable(this.database, this.scheduler, name, schema));
  }

  backup(path: string): Promise<void> {
    return backup(this.database, this.scheduler, path);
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

  async #pragma(query: Query, cells: readonly Cell[]): Promise<Result> {
    const { database, scheduler } = this;
    const { name } = readingOf(query).pragma!;
    const run = (): Result => this.#ready(query).run(cells, true);
    if (name === 'wal_checkpoint') return await checkpoint(scheduler, run);
    if (name !== 'journal_mode') return await scheduler.run(run);
    return await scheduler.run(() => changeJournalMode(database, scheduler, run));
  }

  /** The statement for `query`, with the right to write if it needs that. */
  #ready(query: Query, inScript = false): Statement {
    if (this.#settingsVersion !== this.#settings.version) this.#applySettings();
    const statement = this.#statements.get(query, this.scheduler.inTransaction, inScript);
    if (statement.writes) this.scheduler.claimWrite(statement);
    return statement;
  }

  #applySettings(): void {
    // Inside a transaction, SQLite ignores some of them.
    if (this.inTransaction) return;
    this.#settings.applyTo(this.database);
    this.#settingsVersion = this.#settings.version;
  }
}
