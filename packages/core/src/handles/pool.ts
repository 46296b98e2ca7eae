import type { Conn, Pool, PoolStats, Tx } from '../api/handles.ts';
import type { CallOptions, TransactionOptions } from '../api/options.ts';
import type { Environment } from '../connection/environment.ts';
import { joined } from '../connection/executor.ts';
import { callRules, checkOptions, is } from '../options/rules.ts';
import type { ConnectionPool } from '../pool/connection-pool.ts';
import type { ConnectionFactory } from '../pool/connector.ts';
import { PoolExecutor } from '../pool/pool-executor.ts';
import { Deadline } from '../waiting/deadline.ts';
import { accessTo, Calls } from './calls.ts';
import { ConnHandle } from './conn.ts';
import { connectAlone } from './connect.ts';
import { runTransaction } from './run-transaction.ts';

const CLOSE_TIMEOUT = 10_000;

/** A caller's handle on a pool. */
export class PoolHandle extends Calls implements Pool {
  readonly #environment: Environment;
  readonly #executor: PoolExecutor;
  readonly #pool: ConnectionPool;
  readonly #factory: ConnectionFactory;
  #closed: Promise<void> | undefined;

  constructor(environment: Environment, pool: ConnectionPool, factory: ConnectionFactory) {
    const executor = new PoolExecutor(environment, pool);
    super(executor);
    this.#environment = environment;
    this.#executor = executor;
    this.#pool = pool;
    this.#factory = factory;
    Object.assign(this, environment.driver.extras?.pool?.(this, accessTo(executor)));
  }

  transaction<R>(fn: (tx: Tx) => R | Promise<R>, options?: TransactionOptions): Promise<R> {
    return runTransaction(joined(this.#executor), fn, options);
  }

  async acquire(options?: CallOptions): Promise<Conn> {
    try {
      checkOptions(options, callRules);
      const deadline = Deadline.of(options?.signal, options?.timeout ?? this.#environment.timeout);
      const lease = await this.#executor.acquire('caller', deadline);
      return new ConnHandle(lease.connection, (close) => lease.release(close));
    } catch (error) {
      throw this.#environment.report(error);
    }
  }

  async connect(): Promise<Conn> {
    // A database that lives in its one connection can only lend that.
    if (this.#environment.driver.single) return await this.acquire();
    try {
      this.#pool.checkOpen();
      return await connectAlone(this.#factory);
    } catch (error) {
      throw this.#environment.report(error);
    }
  }

  stats(): PoolStats {
    return this.#pool.stats();
  }

  metrics(): string {
    return this.#environment.metrics.render(this.engine, this.stats());
  }

  async close(options?: { timeout?: number | undefined }): Promise<void> {
    checkOptions(options, { timeout: is.milliseconds }, this.engine);
    await (this.#closed ??= this.#pool
      .close(options?.timeout ?? CLOSE_TIMEOUT)
      .then(() => this.#environment.driver.close()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
