import { Worker } from 'node:worker_threads';
import { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import { driverPath } from '../connect/load-driver.ts';
import { WriterQueue } from '../locks/writer-queue.ts';
import type { PoolPragmas } from '../pragmas/pool-pragmas.ts';
import { noteSchemaChange, schemaChangeCount } from '../statements/statements.ts';
import type { FromWorker, QueueMessage, Reply, ToWorker, WorkerData } from './inside/messages.ts';
import type { Operations } from './inside/operations.ts';
import { fromPlainError } from './inside/plain-error.ts';
import { program } from './program.macro.ts';

type Value<Name extends keyof Operations> = Awaited<ReturnType<Operations[Name]>>;

/**
 * The worker thread of one connection. It is never terminated: that would not stop a statement,
 * and better-sqlite3 may abort the process if its thread is stopped under it.
 */
export class Thread {
  /** As of the last reply. */
  inTransaction = false;
  /** Whether it has been told to end, or has ended. */
  ending = false;
  /** Never rejects. */
  readonly ended: Promise<void>;
  readonly #worker: Worker;
  readonly #answer = new Int32Array(new SharedArrayBuffer(4));
  readonly #settings: PoolPragmas;
  #settingsVersion = 0;
  #seenChanges = schemaChangeCount();
  #queue: WriterQueue | undefined;
  #pending: { resolve(value: unknown): void; reject(error: DbError): void } | undefined;
  #failure: unknown;
  #holders = 0;

  constructor(settings: PoolPragmas) {
    this.#settings = settings;
    const workerData: WorkerData = { driverPath: driverPath(), answer: this.#answer };
    // The program's own flags, such as --input-type or --import, are not meant for this code.
    this.#worker = new Worker(program, { eval: true, execArgv: [], workerData });
    this.#worker.on('message', (message: FromWorker) =>
      message.kind === 'reply' ? this.#settle(message) : this.#useQueue(message),
    );
    this.#worker.on('error', (error) => (this.#failure = error));
    this.ended = new Promise((resolve) => this.#worker.once('exit', () => resolve(this.#end())));
  }

  get isBusy(): boolean {
    return this.#pending !== undefined;
  }

  /** Runs an operation. Calls must not overlap. */
  call<Name extends keyof Operations>(
    name: Name,
    ...args: Parameters<Operations[Name]>
  ): Promise<Value<Name>> {
    return new Promise((resolve, reject) => {
      if (this.ending) throw this.#lost();
      const { version, added } = this.#settings;
      const altered = this.#seenChanges !== schemaChangeCount();
      const settings = version === this.#settingsVersion ? undefined : added;
      try {
        this.#post({ kind: 'call', name, args, altered, settings });
      } catch (cause) {
        throw new DbError('config', `cannot pass this to a worker: ${messageOf(cause)}`, { cause });
      }
      this.#seenChanges = schemaChangeCount();
      this.#settingsVersion = version;
      this.#pending = { resolve, reject };
    });
  }

  /** Keeps the process alive until `awaited` settles. */
  async hold<T>(awaited: Promise<T>): Promise<T> {
    if (this.#holders++ === 0) this.#worker.ref();
    try {
      return await awaited;
    } finally {
      if (--this.#holders === 0) this.#worker.unref();
    }
  }

  /** Ends a wait for a lock. */
  cancel(): void {
    this.#post({ kind: 'cancel' });
  }

  /** It closes its connection and ends, after the operation in progress. */
  close(): void {
    if (!this.ending) this.#post({ kind: 'close' });
    this.ending = true;
  }

  #post(message: ToWorker): void {
    this.#worker.postMessage(message);
  }

  #settle({ value, error, inTransaction, altered }: Reply): void {
    const pending = this.#pending!;
    this.#pending = undefined;
    this.inTransaction = inTransaction;
    if (altered) {
      noteSchemaChange();
      this.#seenChanges++;
    }
    if (error) pending.reject(fromPlainError(error));
    else pending.resolve(value);
  }

  #useQueue(message: QueueMessage): void {
    if (message.kind === 'join') return void (this.#queue = WriterQueue.join(message.file));
    const queue = this.#queue!;
    const wake = (): void => this.#post({ kind: 'turn' });
    switch (message.kind) {
      case 'take':
        return this.#tell(Number(queue.take(this)));
      case 'users':
        return this.#tell(queue.users);
      case 'wait':
        return queue.take(this) ? wake() : queue.wait(this, wake);
      default:
        return queue[message.kind](this);
    }
  }

  #tell(answer: number): void {
    Atomics.store(this.#answer, 0, answer);
    Atomics.notify(this.#answer, 0);
  }

  #end(): void {
    this.ending = true;
    this.#queue?.quit(this);
    this.#pending?.reject(this.#lost());
    this.#pending = undefined;
  }

  #lost(): DbError {
    const cause = this.#failure;
    const reason = cause === undefined ? '' : `: ${messageOf(cause)}`;
    const message = `the connection's worker thread has ended${reason}`;
    return new DbError('connection', message, { cause, outcomeUnknown: true });
  }
}
