import { refuseControl } from '../connection/control.ts';
import type { Environment } from '../connection/environment.ts';
import type { Executor, Hold } from '../connection/executor.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Result } from '../rows/result.ts';
import type { Query } from '../sql/query.ts';
import { acquireChannel, traced } from '../telemetry/tracing.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { after, isPromise, type MaybePromise } from '../waiting/promises.ts';
import type { Lender } from './lender.ts';
import type { Slot } from './slots.ts';

/** How many dead connections a call may meet before it fails. */
const ATTEMPTS = 4;

type Work = (session: Session) => MaybePromise<Result>;

/** A hold that can also end by closing its connection. */
export interface Loan extends Hold {
  release(close?: boolean): MaybePromise<void>;
}

/** Runs each call on whichever connection is free. */
export class PoolExecutor implements Executor {
  readonly environment: Environment;
  readonly pooled = true;
  readonly #lender: Lender;

  constructor(environment: Environment, lender: Lender) {
    this.environment = environment;
    this.#lender = lender;
  }

  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    deadline: Deadline | undefined,
  ): MaybePromise<Result> {
    if (query.control !== undefined) throw refuseControl(query, 'pool');
    return this.#attempt((session) => session.run(query, values, rows, true), deadline, 1);
  }

  async hold(_purpose: unknown, deadline: Deadline | undefined): Promise<Loan> {
    const { options, warn } = this.environment;
    const { leakWarning } = options;
    const leak = leakWarning
      ? new Error(`a connection has been held for ${leakWarning} ms; look for a missing release()`)
      : undefined;
    const slot = await this.#take(false, deadline);
    const timer = leak && after(leakWarning!, () => warn(leak)).unref();
    const release = (close?: boolean): MaybePromise<void> => {
      clearTimeout(timer);
      return this.#lender.give(slot, close);
    };
    return { link: slot.link, lane: undefined, release };
  }

  #take(shares: boolean, deadline: Deadline | undefined): MaybePromise<Slot> {
    if (!acquireChannel.hasSubscribers) return this.#lender.take(shares, deadline);
    const { engine } = this.environment;
    return traced(acquireChannel, { engine }, () => this.#lender.take(shares, deadline));
  }

  #attempt(work: Work, deadline: Deadline | undefined, attempt: number): MaybePromise<Result> {
    // A cancel stops whichever call is running, so one that may be cancelled shares nothing.
    const slot = this.#take(this.environment.driver.shares && deadline === undefined, deadline);
    if (!isPromise(slot)) return this.#runOn(slot, work, deadline, attempt);
    return slot.then((lent) => this.#runOn(lent, work, deadline, attempt));
  }

  #runOn(
    slot: Slot,
    work: Work,
    deadline: Deadline | undefined,
    attempt: number,
  ): MaybePromise<Result> {
    let result: MaybePromise<Result>;
    try {
      result = slot.link.perform(work, deadline);
    } catch (error) {
      return this.#failed(error, slot, work, deadline, attempt);
    }
    if (!isPromise(result)) return this.#succeeded(result, slot);
    return result.then(
      (value) => this.#succeeded(value, slot),
      (error: unknown) => this.#failed(error, slot, work, deadline, attempt),
    );
  }

  #succeeded(result: Result, slot: Slot): Result {
    void this.#lender.give(slot);
    return result;
  }

  #failed(
    error: unknown,
    slot: Slot,
    work: Work,
    deadline: Deadline | undefined,
    attempt: number,
  ): MaybePromise<Result> {
    const lost = slot.link.broken && error instanceof DbError && error.kind === 'connection';
    void this.#lender.give(slot);
    if (!lost || error.outcomeUnknown || attempt === ATTEMPTS) throw error;
    return this.#attempt(work, deadline, attempt + 1);
  }
}
