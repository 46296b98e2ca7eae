import type { Result } from '../rows/result.ts';
import type { RowTaker } from '../rows/row-taker.ts';
import type { Query } from '../sql/query.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { CallQueue, OpenStream } from './call-queue.ts';
import type { Connection } from './connection.ts';
import type { Environment } from './environment.ts';

/** The sole use of a connection, until `release`. */
export interface Lease {
  readonly connection: Connection;
  /** The queue that others wait in meanwhile. A pool has none. */
  readonly queue: CallQueue | undefined;
  /** Call it once. With `close`, a pool gives the connection up. Never rejects. */
  release(close?: boolean): MaybePromise<void>;
}

/**
 * Why a connection is held: for one call; for as long as the caller's own code takes; for a
 * transaction; or by a stream or an appender.
 */
export type Purpose = 'call' | 'caller' | 'transaction' | OpenStream;

/** Where a handle's calls run: on any connection of a pool, or in order on one. */
export interface Executor {
  readonly environment: Environment;
  readonly pooled: boolean;
  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    deadline: Deadline | undefined,
    taker?: RowTaker,
  ): MaybePromise<Result>;
  acquire(purpose: Purpose, deadline: Deadline | undefined): MaybePromise<Lease>;
  /** On a pool, warns once of a statement that changes the session, which reaches one connection. */
  warnOfChange?(query: Query): void;
}

/** Where a call made now runs: with `joinTransactions`, a pool's goes to its caller's transaction. */
export function joined(executor: Executor): Executor {
  const { openTransaction } = executor.environment;
  return (executor.pooled && (openTransaction?.getStore() as Executor | undefined)) || executor;
}

/** Holds a connection for as long as `work` takes. */
export async function withConnection<T>(
  executor: Executor,
  deadline: Deadline | undefined,
  work: (lease: Lease) => MaybePromise<T>,
  purpose: Purpose = 'call',
): Promise<T> {
  const lease = await executor.acquire(purpose, deadline);
  try {
    return await work(lease);
  } finally {
    await lease.release();
  }
}
