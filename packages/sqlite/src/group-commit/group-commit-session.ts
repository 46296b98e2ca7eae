import { DbError } from '@rowkit/core';
import {
  messageOf,
  readingOf,
  type Cursor,
  type Described,
  type MaybePromise,
  type Query,
  type Result,
  type Session,
  type Table,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import type { ExtendedSession } from '../extended-session.ts';
import { checkPragma, walPathOf } from './requirements.ts';
import { WalFile } from './wal-file.ts';

const CODE = 'SQLITE_IOERR_FSYNC';

/** Has a session's commits share their syncs, or closes it and fails. */
export async function withGroupCommit(session: ExtendedSession): Promise<ExtendedSession> {
  try {
    return new GroupCommitSession(session, WalFile.join(await walPathOf(session)));
  } catch (cause) {
    await session.close();
    if (cause instanceof DbError) throw cause;
    const message = `groupCommit cannot open the write-ahead log: ${messageOf(cause)}`;
    throw new DbError('connection', message, { cause });
  }
}

/** Around a session that commits without a sync: it holds back each commit's answer until one. */
class GroupCommitSession implements ExtendedSession {
  readonly #inner: ExtendedSession;
  readonly #wal: WalFile;
  /** Whether the statement in progress, or its transaction, may have written. */
  #wrote = false;
  #closing: Promise<void> | undefined;

  constructor(inner: ExtendedSession, wal: WalFile) {
    this.#inner = inner;
    this.#wal = wal;
  }

  get inTransaction(): boolean {
    return this.#inner.inTransaction;
  }

  get broken(): boolean {
    return this.#inner.broken;
  }

  get native(): Database.Database {
    return this.#inner.native;
  }

  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    anyOrder?: boolean,
  ): MaybePromise<Result> {
    if (!this.#mayCommit(query)) return this.#inner.run(query, values, rows);
    const running = this.#inner.run(query, values, rows);
    if (!anyOrder) return this.#whenDurable(running);
    // The pool takes the connection back first, or no more could share a sync than it has.
    const answer = (result: Result): Result => ({ ...result, durable: this.#durable() });
    return running instanceof Promise ? running.then(answer) : answer(running);
  }

  execute(query: Query): MaybePromise<void> {
    if (!this.#mayCommit(query)) return this.#inner.execute(query);
    return this.#whenDurable(this.#inner.execute(query));
  }

  stream(query: Query, values: readonly unknown[]): MaybePromise<Cursor> {
    // A statement that writes has run to its end before its cursor is given.
    if (!this.#mayCommit(query)) return this.#inner.stream(query, values);
    return this.#whenDurable(this.#inner.stream(query, values));
  }

  begin(options: Parameters<Session['begin']>[0]): MaybePromise<void> {
    this.#wrote = !options.readOnly;
    if (this.#wrote) this.#checkLog();
    return this.#inner.begin(options);
  }

  table(name: string, schema: string | undefined): MaybePromise<Table> {
    // A load asks in its transaction, before it writes.
    this.#wrote = true;
    return this.#inner.table(name, schema);
  }

  prepare(query: Query): MaybePromise<void> {
    return this.#inner.prepare(query);
  }

  describe(query: Query): MaybePromise<Described> {
    return this.#inner.describe(query);
  }

  backup(path: string): Promise<void> {
    return this.#inner.backup(path);
  }

  cancel(): Promise<void> {
    return this.#inner.cancel();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    // A worker finishes the write in progress, which then asks for its sync.
    await this.#inner.close();
    await this.#wal.leave();
  }

  /** Notes a statement that is about to run, and tells whether it may commit a write. */
  #mayCommit(query: Query): boolean {
    if (query.verb === 'pragma') checkPragma(query);
    const { control } = query;
    const writes = control === undefined && readingOf(query).writes;
    this.#wrote = writes || (this.#wrote && this.inTransaction);
    // To release the outermost savepoint is to commit.
    const mayCommit = writes || (this.#wrote && (control === 'commit' || control === 'savepoint'));
    if (mayCommit && query.verb !== 'pragma') this.#checkLog();
    return mayCommit;
  }

  async #whenDurable<T>(running: MaybePromise<T>): Promise<T> {
    const result = await running;
    await this.#durable();
    return result;
  }

  #durable(): Promise<void> | undefined {
    if (this.inTransaction) return undefined;
    return this.#wal.sync().then((cause) => {
      if (!cause) return;
      const message = `the write was committed, but may be lost: the log could not be synced (${cause.message})`;
      throw new DbError('other', message, { code: CODE, outcomeUnknown: true, cause });
    });
  }

  #checkLog(): void {
    const cause = this.#wal.failure;
    if (!cause) return;
    const message = `nothing more is written, since the log could not be synced (${cause.message}); check the disk, close every connection to the file, and open it again`;
    throw new DbError('other', message, { code: CODE, cause });
  }
}
