import { setImmediate as nextTurn } from 'node:timers/promises';
import { DbError } from '@rowkit/core';
import type { MaybePromise } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { codeOf, isBusy, toSqliteError } from '../errors.ts';
import { sliceIsOver } from './time-slice.ts';
import type { Turns } from './writer-queue.ts';

const LONGEST_DELAY = 2 ** 31 - 1;
const LONGEST_POLL = 25;

/** Thrown by `claimWrite`, to unwind a call that must wait. */
const NOT_MY_TURN = Symbol('not my turn');

/**
 * Decides when one connection may enter SQLite. SQLite itself never waits: it runs on this thread,
 * where a wait would stop the very code that is to free the lock.
 */
export class Scheduler {
  /** SQLite's own flag, read once after each call. */
  inTransaction = false;
  /** Whether the open transaction refuses writes. */
  readOnly = false;
  readonly #database: Database.Database;
  readonly #queue: Turns;
  readonly #busyTimeout: number;
  #queued = false;
  #cancelled = false;
  #wake: (() => void) | undefined;

  constructor(database: Database.Database, queue: Turns, busyTimeout: number) {
    this.#database = database;
    this.#queue = queue;
    this.#busyTimeout = busyTimeout;
  }

  /** Whether another connection of this thread has the same file open. */
  get sharesFile(): boolean {
    return this.#queue.users > 1;
  }

  /**
   * Runs `work` now if it can. If it meets a lock and is `repeatable`, it is run again later. That
   * is safe for one statement: SQLite undoes one that ends in SQLITE_BUSY, and a COMMIT stays pending.
   */
  run<T>(work: () => T, repeatable = true): MaybePromise<T> {
    if (sliceIsOver()) return this.#later(work, repeatable, undefined);
    try {
      return work();
    } catch (error) {
      if (!repeatable || !this.#isLock(error)) throw toSqliteError(error);
      return this.#later(work, repeatable, error);
    } finally {
      this.#settle();
    }
  }

  /**
   * Work calls this before it writes. The turn is kept to the end of the transaction. `writer` is
   * asked whether it needs the turn only where taking it would make somebody wait.
   */
  claimWrite(writer?: { locksFile(): boolean }): void {
    if (this.readOnly) {
      throw new DbError('denied', 'the transaction is read-only', { code: 'SQLITE_READONLY' });
    }
    const costsNothing = this.#queued || (!this.inTransaction && this.#queue.isFree);
    if (!costsNothing && writer?.locksFile() === false) return;
    this.#queued = true;
    if (!this.#queue.take(this)) throw NOT_MY_TURN;
  }

  cancel(): void {
    this.#cancelled = true;
    this.#wake?.();
  }

  close(): void {
    this.cancel();
    this.#queue.quit(this);
  }

  #isLock(error: unknown): boolean {
    const code = codeOf(error);
    // A stale snapshot stays stale for as long as its transaction lasts.
    if (code === 'SQLITE_BUSY_SNAPSHOT' && this.inTransaction) return false;
    // If SQLite has dropped the transaction, a second try would run outside it.
    if (this.inTransaction && !this.#database.inTransaction) return false;
    return error === NOT_MY_TURN || isBusy(error);
  }

  #settle(): void {
    this.inTransaction = this.#database.inTransaction;
    if (this.#queued) this.#queue.stopWaiting(this);
    if (this.inTransaction) return;
    this.readOnly = false;
    if (this.#queued) this.#queue.leave(this);
    this.#queued = false;
  }

  async #later<T>(work: () => T, repeatable: boolean, firstObstacle: unknown): Promise<T> {
    const until = performance.now() + this.#busyTimeout;
    this.#cancelled = false;
    // `run` settles first, so that it cannot take back a place in the queue.
    await (firstObstacle === undefined ? nextTurn() : undefined);
    try {
      for (let tries = 0, obstacle = firstObstacle; ; tries++) {
        if (obstacle !== undefined && !this.#cancelled) await this.#wait(obstacle, until, tries);
        if (this.#cancelled) throw new DbError('cancelled', 'cancelled before it ran');
        try {
          return work();
        } catch (error) {
          if (!repeatable || !this.#isLock(error)) throw toSqliteError(error);
          obstacle = error;
        }
      }
    } finally {
      this.#settle();
    }
  }

  async #wait(obstacle: unknown, until: number, tries: number): Promise<void> {
    const ours = obstacle === NOT_MY_TURN;
    this.#queued ||= ours;
    if (ours && this.#queue.take(this)) return;
    const left = until - performance.now();
    if (left <= 0) throw this.#tooLong(obstacle);
    const delay = ours
      ? LONGEST_DELAY
      : Math.min(2 ** tries, LONGEST_POLL) * (0.5 + Math.random() / 2);
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, Math.ceil(Math.min(delay, left)));
      this.#wake = () => resolve(clearTimeout(timer));
      if (ours) this.#queue.wait(this, this.#wake);
    });
    this.#wake = undefined;
  }

  #tooLong(obstacle: unknown): DbError {
    const waited = `the database is locked, and was not freed within busyTimeout (${this.#busyTimeout} ms)`;
    const ours = obstacle === NOT_MY_TURN;
    const holder = ours
      ? 'a transaction of this process is writing; inside a transaction, use its tx and not the pool'
      : 'another process is using it, another connection is writing to an attached file, or a stream is reading a file that is not in WAL mode';
    const details = ours ? { code: 'SQLITE_BUSY' } : { code: codeOf(obstacle), cause: obstacle };
    return new DbError('busy', `${waited}: ${holder}`, details);
  }
}
