import { refuseControl } from '../connection/control-statement.ts';
import type { Environment } from '../connection/environment.ts';
import type { Executor, Lease, Purpose } from '../connection/executor.ts';
import { mayChangeSession } from '../connection/session-changes.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Result } from '../rows/result.ts';
import type { RowTaker } from '../rows/row-taker.ts';
import type { Query } from '../sql/query.ts';
import { readingOf } from '../sql/reading.ts';
import { acquireChannel, traced } from '../telemetry/tracing.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { after, isPromise, type MaybePromise } from '../waiting/promises.ts';
import type { ConnectionPool } from './connection-pool.ts';
import type { PooledConnection } from './pooled-connections.ts';

/** How many dead connections a call may meet before it fails. */
const ATTEMPTS = 4;

interface Call {
  readonly query: Query;
  readonly work: (session: Session) => MaybePromise<Result>;
  readonly deadline: Deadline | undefined;
  attempts: number;
}

/** Runs each call on whichever connection is free. */
export class PoolExecutor implements Executor {
  readonly environment: Environment;
  readonly pooled = true;
  readonly #pool: ConnectionPool;
  /** Connections that stay held while a caller's own code runs. */
  #held = 0;
  #warned = false;

  constructor(environment: Environment, pool: ConnectionPool) {
    this.environment = environment;
    this.#pool = pool;
  }

  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    deadline: Deadline | undefined,
    taker?: RowTaker,
  ): MaybePromise<Result> {
    if (query.control !== undefined) throw refuseControl(query, 'pool');
    this.warnOfChange(query);
    const work: Call['work'] = (session) => session.run(query, values, rows, true, taker);
    return this.#attempt({ query, work, deadline, attempts: 0 });
  }

  warnOfChange(query: Query): void {
    if (this.#warned || this.#pool.size === 1 || readingOf(query).session !== 'changes') return;
    this.#warned = true;
    const { options, warn } = this.environment;
    const effect = options.resetSession
      ? 'is undone at once by resetSession'
      : 'reaches only one of its connections';
    warn(
      `a statement that changes the session (${query.verb.toUpperCase()}) was sent through the pool, and ${effect}; run it in onConnect for them all, or on a connection from acquire()`,
    );
  }

  async acquire(purpose: Purpose, deadline: Deadline | undefined): Promise<Lease> {
    const { options, warn } = this.environment;
    const { leakWarning } = options;
    const leak = leakWarning
      ? new Error(`a connection has been held for ${leakWarning} ms; look for a missing release()`)
      : undefined;
    const pooled = await this.#take(false, deadline);
    const timer = leak && after(leakWarning!, () => warn(leak)).unref();
    const held = purpose === 'call' ? 0 : 1;
    this.#held += held;
    const release = (close?: boolean): MaybePromise<void> => {
      this.#held -= held;
      clearTimeout(timer);
      return this.#pool.release(pooled, close);
    };
    return { connection: pooled.connection, queue: undefined, release };
  }

  #take(shares: boolean, deadline: Deadline | undefined): MaybePromise<PooledConnection> {
    if (!acquireChannel.hasSubscribers) return this.#pool.acquire(shares, deadline);
    const { engine } = this.environment;
    return traced(acquireChannel, { engine }, () => this.#pool.acquire(shares, deadline));
  }

  /** Whether a call may be pipelined with those of other callers. */
  #shares({ query, deadline }: Call): boolean {
    const { environment } = this;
    // A cancel stops whichever call is running.
    if (!environment.driver.shares || deadline !== undefined) return false;
    // The holder may be awaiting this call, while the one ahead of it waits for the holder's lock.
    if (this.#held > 0) return false;
    return !environment.options.resetSession || !mayChangeSession(environment, query);
  }

  #attempt(call: Call): MaybePromise<Result> {
    call.attempts++;
    const pooled = this.#take(this.#shares(call), call.deadline);
    if (!isPromise(pooled)) return this.#runOn(pooled, call);
    return pooled.then((taken) => this.#runOn(taken, call));
  }

  #runOn(pooled: PooledConnection, call: Call): MaybePromise<Result> {
    let result: MaybePromise<Result>;
    try {
      result = pooled.connection.run(call.query, call.work, call.deadline);
    } catch (error) {
      return this.#failed(error, pooled, call);
    }
    if (!isPromise(result)) return this.#succeeded(result, pooled);
    return result.then(
      (value) => this.#succeeded(value, pooled),
      (error: unknown) => this.#failed(error, pooled, call),
    );
  }

  #succeeded(result: Result, pooled: PooledConnection): MaybePromise<Result> {
    // What sessions share must be reset before the caller's next call, on whichever connection.
    const releasing = this.#pool.release(pooled);
    if (result.durable) return Promise.all([result.durable, releasing]).then(() => result);
    return isPromise(releasing) ? releasing.then(() => result) : result;
  }

  async #failed(error: unknown, pooled: PooledConnection, call: Call): Promise<Result> {
    const lost =
      pooled.connection.broken && error instanceof DbError && error.kind === 'connection';
    await this.#pool.release(pooled);
    if (!lost || error.outcomeUnknown || call.attempts === ATTEMPTS) throw error;
    // Safe: an adapter leaves `outcomeUnknown` unset only where the statement provably did not run.
    return this.#attempt(call);
  }
}
