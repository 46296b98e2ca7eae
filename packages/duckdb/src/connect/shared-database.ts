import { DbError } from '@rowkit/core';
import { Instance } from './instance.ts';
import { isLockedHere } from './own-lock.ts';
import { firstConflict, type Settings } from './settings.ts';

// File locks do not keep two instances in one process apart, and two would corrupt the file. The
// table is global so that it also holds between two copies of this package.
const REGISTRY = Symbol.for('rowkit.duckdb.databases');
const files = ((globalThis as Record<symbol, unknown>)[REGISTRY] ??= new Map()) as Map<
  string,
  SharedDatabase
>;

/** A database that stays open for as long as it has users: drivers and their sessions. */
export class SharedDatabase {
  readonly settings: Settings;
  users = 0;
  readonly #path: string | undefined;
  #instance: Instance | undefined;
  /** Opening and closing take turns. */
  #turn: Promise<unknown>;

  private constructor(path: string | undefined, settings: Settings, after?: Promise<unknown>) {
    this.#path = path;
    this.settings = settings;
    this.#turn = after ?? Promise.resolve();
  }

  /** The database of a file, or a new one in memory, with one more user. */
  static join(path: string | undefined, settings: Settings): SharedDatabase {
    let database = path === undefined ? undefined : files.get(path);
    if (!database || database.users === 0) {
      database = new SharedDatabase(path, settings, database?.idle());
      if (path !== undefined) files.set(path, database);
    }
    const conflict = firstConflict(settings, database.settings);
    if (conflict !== undefined) {
      const message = `"${path}" is already open in this process with another ${conflict}; use the same options, or close it first`;
      throw new DbError('config', message, { engine: 'duckdb' });
    }
    database.users++;
    return database;
  }

  /** The running instance. A file is opened again after a fatal error; no statement is repeated. */
  instance(): Promise<Instance> {
    return this.#inTurn(async () => {
      if (this.#instance?.invalid) {
        if (this.#path === undefined) {
          throw new DbError('connection', 'the database in memory was lost to a fatal error');
        }
        await this.#close();
      } else if (!this.#instance) this.#checkUnlocked();
      return (this.#instance ??= await Instance.open(this.#path, this.settings));
    });
  }

  /** Resolves once nothing is being opened or closed. */
  idle(): Promise<unknown> {
    return this.#turn;
  }

  /** Counts one user less, and closes the database after the last. */
  async leave(): Promise<void> {
    if (--this.users > 0) return;
    await this.#inTurn(() => this.#close());
    if (this.#path !== undefined && files.get(this.#path) === this) files.delete(this.#path);
  }

  #checkUnlocked(): void {
    const readOnly = this.settings.get('access_mode') === 'read_only';
    if (this.#path === undefined || !isLockedHere(this.#path, readOnly)) return;
    const message = `"${this.#path}" is open elsewhere in this process: in another thread, by ATTACH, or without rowkit`;
    throw new DbError('busy', message);
  }

  async #close(): Promise<void> {
    await this.#instance?.close();
    this.#instance = undefined;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }
}
