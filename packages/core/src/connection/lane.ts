import { DbError } from '../errors.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { after, ignore, isPromise, type MaybePromise } from '../waiting/promises.ts';
import { WaitQueue } from '../waiting/wait-queue.ts';
import type { Link } from './link.ts';
import type { Scope } from './scope.ts';

/** What keeps a connection between its own calls. */
export interface Occupant {
  readonly name: 'a stream' | 'an appender' | 'a load';
  /** Its connection or transaction ends, so it must release its hold. Absent if it will anyway. */
  evict?(): void;
}

interface Turn {
  /** Whether it may overlap with others of its kind. */
  readonly shared: boolean;
  /** Whether it waits however long it takes. */
  readonly patient: boolean;
  readonly start: () => unknown;
}

/** Keeps the calls of a connection or a transaction in the order made. */
export class Lane {
  occupant: Occupant | undefined;
  #inner: Scope | undefined;
  readonly #link: Link;
  readonly #waiters = new WaitQueue<Turn, unknown>(() => this.#advance());
  #running = 0;
  #exclusive = false;
  #advancing = false;
  #stallTimer: NodeJS.Timeout | undefined;

  constructor(link: Link) {
    this.#link = link;
  }

  /** The transaction whose callback holds this lane. */
  get inner(): Scope | undefined {
    return this.#inner;
  }

  set inner(scope: Scope | undefined) {
    this.#inner = scope;
    this.#watchForStall();
  }

  /** Runs `work` in its turn, which lasts until it settles. */
  run<T>(
    shared: boolean,
    deadline: Deadline | undefined,
    work: () => MaybePromise<T>,
  ): MaybePromise<T> {
    if (this.#waiters.size === 0 && this.#enter(shared)) return this.#runNow(work);
    const turn = { shared, patient: false, start: () => this.#runNow(work) };
    return this.#wait(turn, deadline) as Promise<T>;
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
    const exclusive = !shared || this.#link.deadline !== undefined;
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

  #wait(turn: Turn, deadline: Deadline | undefined): Promise<unknown> {
    const waiting = this.#waiters.join(turn, deadline);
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
    const link = this.#link;
    const { calls, active } = link;
    const { acquireTimeout } = link.environment;
    this.#stallTimer = after(acquireTimeout, () => {
      if (active === 0 && link.calls === calls) {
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
