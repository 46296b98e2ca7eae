import { AsyncLocalStorage } from 'node:async_hooks';
import type { PoolOptions } from '../api/options.ts';
import type { Driver } from '../contract/driver.ts';
import { fillIn, toDbError, type DbError } from '../errors.ts';
import type { Layout } from '../rows/layout.ts';
import { sourcePosition, type Plan } from '../sql/plan.ts';
import { Planner } from '../sql/planner.ts';
import { Metrics } from '../telemetry/metrics.ts';
import { TypesByName } from '../types/read/types-by-name.ts';

/** What all handles of one pool, or of one lone connection, share. */
export class Environment {
  readonly driver: Driver;
  readonly engine: string;
  readonly planner: Planner;
  readonly metrics = new Metrics();
  readonly options: PoolOptions;
  readonly timeout: number | undefined;
  readonly acquireTimeout: number;
  /** With `joinTransactions`, the executor of the transaction whose callback made the call. */
  readonly openTransaction: AsyncLocalStorage<unknown> | undefined;
  readonly #read: TypesByName | undefined;

  constructor(driver: Driver, options: PoolOptions) {
    this.driver = driver;
    this.engine = driver.engine;
    this.planner = new Planner(driver.engine, driver.dialect, options.round);
    this.options = options;
    this.timeout = options.timeout;
    this.acquireTimeout = (options.acquireTimeout ?? 10_000) || Infinity;
    this.openTransaction = options.joinTransactions ? new AsyncLocalStorage() : undefined;
    this.#read = options.read && new TypesByName(options.read, this.warn);
  }

  /** The result, with the `read` option applied to it. */
  forCaller<R extends { readonly layout: Layout }>(result: R): R {
    return this.#read ? { ...result, layout: result.layout.reading(this.#read) } : result;
  }

  /** Never throws, since it is called while cleaning up. */
  readonly warn = (warning: string | Error): void => {
    const error = typeof warning === 'string' ? new Error(warning) : warning;
    error.name = 'RowkitWarning';
    const emit = (): void => process.emitWarning(error);
    try {
      Promise.resolve((this.options.onWarning ?? emit)(error)).catch(emit);
    } catch {
      emit();
    }
  };

  /**
   * Completes and counts the error of a failed call. Called in the async function that the caller
   * awaits, it gives the error a stack that reaches the caller's line.
   */
  report(thrown: unknown, statement?: unknown): DbError {
    const error = toDbError(thrown);
    if (typeof statement === 'string') fillIn(error, { sql: statement });
    fillIn(error, { engine: this.engine });
    Error.captureStackTrace(error, Environment.prototype.report);
    this.metrics.countError(error.kind);
    return error;
  }

  /** {@link report}, with the engine's `position` moved to the text that the caller wrote. */
  reportPlanned(thrown: unknown, plan: Plan): DbError {
    const error = toDbError(thrown);
    if (error.position !== undefined && error.sql === undefined) {
      Object.assign(error, { position: sourcePosition(plan, error.position) });
    }
    return this.report(error, plan.sql);
  }
}
