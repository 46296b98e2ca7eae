import {
  readingOf,
  type BulkWriter,
  type Cell,
  type Cursor,
  type Described,
  type MaybePromise,
  type Query,
  type Result,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { backup } from './backup.ts';
import { findTable, type FoundTable } from './bulk/table.ts';
import { bulkWriter, type Destination } from './bulk/writer.ts';
import { cursorOver, RowCursor } from './cursor.ts';
import type { Scheduler } from './locks/scheduler.ts';
import { Attachments } from './pragmas/attachments.ts';
import { checkpoint } from './pragmas/checkpoint.ts';
import { changeJournalMode } from './pragmas/journal-mode.ts';
import type { PoolPragmas } from './pragmas/pool-pragmas.ts';
import { compile, type Statement } from './statements/statement.ts';
import { noteSchemaChange, Statements } from './statements/statements.ts';

function control(text: string): Query {
  return { text, markers: [], verb: 'begin', writesRows: false, hasStar: false, control: 'begin' };
}

const BEGIN = control('begin');
// A deferred transaction that turns to writing can fail on a lock that no wait would get.
const BEGIN_IMMEDIATE = control('begin immediate');

/** A statement's values, or what gives them once it is about to run. */
export type Cells = readonly Cell[] | (() => readonly Cell[]);

/** One connection to SQLite, on whichever thread. It takes values that are already encoded. */
export class CellSession {
  readonly database: Database.Database;
  readonly scheduler: Scheduler;
  broken = false;
  readonly #statements: Statements;
  readonly #attachments: Attachments;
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
    this.#attachments = new Attachments(database);
    this.#statements = new Statements(database, cacheSize);
  }

  /** The database, for a caller who may begin a transaction on it or alter a table unseen. */
  get native(): Database.Database {
    this.#nativeIsOut = this.#statements.schemaVersion.exposed = true;
    noteSchemaChange();
    return this.database;
  }

  get inTransaction(): boolean {
    return this.#nativeIsOut ? this.database.inTransaction : this.scheduler.inTransaction;
  }

  runCells(query: Query, given: Cells, rows: boolean): MaybePromise<Result> {
    if (query.verb === 'pragma') return this.#pragma(query, given as Cell[]);
    return this.scheduler.run(() => {
      const cells = typeof given === 'function' ? given() : given;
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

  streamCells(query: Query, given: Cells): MaybePromise<Cursor> {
    if (query.verb === 'pragma') return this.#pragma(query, given as Cell[]).then(cursorOver);
    return this.scheduler.run(() => {
      const cells = typeof given === 'function' ? given() : given;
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

  findTable(name: string, schema: string | undefined): MaybePromise<FoundTable> {
    return this.scheduler.run(() => findTable(this.database, name, schema));
  }

  write(destination: Destination, columns: readonly { name: string }[]): MaybePromise<BulkWriter> {
    const { database, scheduler } = this;
    return scheduler.run(() => bulkWriter(database, scheduler, destination, columns));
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
    this.#attachments.settle();
    if (query.verb === 'attach') this.#attachments.expectNew();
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
