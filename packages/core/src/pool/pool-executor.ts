import { refuseControl } from '../connection/control-statement.ts';
import type { Environment } from '../connection/environment.ts';
import type { Executor, Lease } from '../connection/executor.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Result } from '../rows/result.ts';
import type { Query } from '../sql/query.ts';
import { acquireChannel, traced } from '../telemetry/tracing.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { after, isPromise, type MaybePromise } from '../waiting/promises.ts';
import type { ConnectionPool } from './connection-pool.ts';
import type { PooledConnection } from './pooled-connections.ts';

/** How many dead connections a call may meet before it fails. */
const ATTEMPTS = 4;

type Work = (session: Session) => MaybePromise<Result>;

/** Runs each call on whichever connection is free. */
export class PoolExecutor implements Executor {
  readonly environment: Environment;
  readonly pooled = true;
  readonly #pool: ConnectionPool;

  constructor(environment: Environment, pool: ConnectionPool) {
    this.environment = environment;
    this.#pool = pool;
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

  async acquire(_purpose: unknown, deadline: Deadline | undefined): Promise<Lease> {
    const { options, warn } = this.environment;
    const { leakWarning } = options;
    const leak = leakWarning
      ? new Error(`a connection has been held for ${leakWarning} ms; look for a missing release()`)
      : undefined;
    const pooled = await this.#take(false, deadline);
    const timer = leak && after(leakWarning!, () => warn(leak)).unref();
    const release = (close?: boolean): MaybePromise<void> => {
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

  #attempt(work: Work, deadline: Deadline | undefined, attempt: number): MaybePromise<Result> {
    // A cancel stops whichever call is running, so one that may be cancelled shares nothing.
    const pooled = this.#take(this.environment.driver.shares && deadline === undefined, deadline);
    if (!isPromise(pooled)) return this.#runOn(pooled, work, deadline, attempt);
    return pooled.then((lent) => this.#runOn(lent, work, deadline, attempt));
  }

  #runOn(
    pooled: PooledConnection,
    work: Work,
    deadline: Deadline | undefined,
    attempt: number,
  ): MaybePromise<Result> {
    let result: MaybePromise<Result>;
    try {
      result = pooled.connection.perform(work, deadline);
    } catch (error) {
      return this.#failed(error, pooled, work, deadline, attempt);
    }
    if (!isPromise(result)) return this.#succeeded(result, pooled);
    return result.then(
      (value) => this.#succeeded(value, pooled),
      (error: unknown) => this.#failed(error, pooled, work, deadline, attempt),
    );
  }

  #succeeded(result: Result, pooled: PooledConnection): Result {
    void this.#pool.release(pooled);
    return result;
  }

  #failed(
    error: unknown,
    pooled: PooledConnection,
    work: Work,
    deadline: Deadline | undefined,
    attempt: number,
  ): MaybePromise<Result> {
    const lost =
      pooled.connection.broken && error instanceof DbError && error.kind === 'connection';
    void this.#pool.release(pooled);
    if (!lost || error.outcomeUnknown || attempt === ATTEMPTS) throw error;
    return this.#attempt(work, deadline, attempt + 1);
  }
}
