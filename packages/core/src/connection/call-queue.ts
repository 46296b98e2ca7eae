import { DbError } from '../errors.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { after, ignore, isPromise, type MaybePromise } from '../waiting/promises.ts';
import { WaitQueue } from '../waiting/wait-queue.ts';
import type { Connection } from './connection.ts';

/** Rows on their way out or in, which keep the connection between their own calls. */
export interface OpenStream {
  readonly name: 'a stream' | 'an appender' | 'a load';
  /** Its connection or transaction ends, so it must release its lease. Absent if it will anyway. */
  evict?(): void;
}

/** A transaction or savepoint whose callback is running, and has a queue of its own. */
export interface InnerTransaction {
  readonly kind: 'connection' | 'transaction' | 'savepoint';
  readonly ended: string | undefined;
  readonly queue: CallQueue;
}

interface QueuedCall {
  /** Whether it may overlap with others of its kind. */
  readonly shared: boolean;
  /** Whether it waits however long it takes. */
  readonly patient: boolean;
  readonly start: () => unknown;
}

/** Keeps the calls of a connection or a transaction in the order made. */
export class CallQueue {
  openStream: OpenStream | undefined;
  #inner: InnerTransaction | undefined;
  /** It changes only where a transaction moves before its first call has run. */
  connection: Connection;
  readonly #waiters = new WaitQueue<QueuedCall, unknown>(() => this.#advance());
  #running = 0;
  #exclusive = false;
  #advancing = false;
  #stallTimer: NodeJS.Timeout | undefined;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  /** The transaction whose callback holds this queue, until it has ended. */
  get inner(): InnerTransaction | undefined {
    return this.#inner?.ended === undefined ? this.#inner : undefined;
  }

  set inner(inner: InnerTransaction | undefined) {
    this.#inner = inner;
    this.#watchForStall();
  }

  /** The queue that a call made now belongs in: this one, or that of an inner transaction. */
  route(beginsTransaction: boolean): CallQueue {
    const { inner, openStream } = this;
    if (openStream) {
      const advice = 'finish or close it first, or use another connection';
      throw new DbError('busy', `the connection is occupied by ${openStream.name}; ${advice}`);
    }
    if (inner === undefined) return this;
    if (inner.kind === 'transaction') return inner.queue.route(beginsTransaction);
    if (beginsTransaction) return this;
    const advice = 'use the tx that its callback was given, or await it first';
    throw new DbError('busy', `a savepoint is open, and could undo this call unseen; ${advice}`);
  }

  /** Runs `work` in its turn, which lasts until it settles. */
  run<T>(
    shared: boolean,
    deadline: Deadline | undefined,
    work: () => MaybePromise<T>,
  ): MaybePromise<T> {
    if (this.#waiters.size === 0 && this.#enter(shared)) return this.#runNow(work);
    const call = { shared, patient: false, start: () => this.#runNow(work) };
    return this.#wait(call, deadline) as Promise<T>;
  }

  /** Takes a turn that lasts until `leave`. */
  hold(deadline: Deadline | undefined, patient = false): Promise<unknown> | undefined {
    if (this.#waiters.size === 0 && this.#enter(false)) return undefined;
    return this.#wait({ shared: false, patient, start: ignore }, deadline);
  }

  readonly leave = (): void => {
    if (--this.#running > 0) return;
    this.#exclusive = false;
    if (this.#inner) this.inner = undefined;
    if (this.#waiters.size > 0) this.#advance();
  };

  #enter(shared: boolean): boolean {
    // A cancel stops whichever call is running, so one that may be cancelled runs alone.
    const exclusive = !shared || this.connection.transaction.deadline !== undefined;
    if (this.#running > 0 && (exclusive || this.#exclusive)) return false;
    this.#running++;
    this.#exclusive = exclusive;
    return true;
  }

  #runNow<T>(work: () => MaybePromise<T>): MaybePromise<T> {
    let result: MaybePromise<T> | undefined;
    try {
      return (result = work());
    } finally {
      if (isPromise(result)) result.then(this.leave, this.leave);
      else this.leave();
    }
  }

  #wait(call: QueuedCall, deadline: Deadline | undefined): Promise<unknown> {
    const waiting = this.#waiters.join(call, deadline);
    if (this.#inner && !this.#stallTimer) this.#watchForStall();
    return waiting;
  }

  /** Starts turns synchronously, so that no later call can overtake them. */
  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    for (let next; (next = this.#waiters.first) && this.#enter(next.want.shared);) {
      this.#waiters.remove(next);
      try {
        next.resolve(next.want.start());
      } catch (error) {
        next.reject(error);
      }
    }
    this.#advancing = false;
  }

  /** A callback that awaits a call queued behind itself would otherwise wait for ever. */
  #watchForStall(): void {
    clearTimeout(this.#stallTimer);
    this.#stallTimer = undefined;
    if (!this.#inner || this.#waiters.size === 0) return;
    const { connection } = this;
    const { calls, active } = connection;
    const { acquireTimeout } = connection.environment;
    this.#stallTimer = after(acquireTimeout, () => {
      if (active === 0 && connection.calls === calls) {
        const message = `waited ${acquireTimeout} ms behind an idle transaction; inside its callback, use the tx that it was given`;
        this.#waiters.refuse(
          () => new DbError('busy', message),
          ({ patient }) => !patient,
        );
      }
      this.#watchForStall();
    });
  }
}
