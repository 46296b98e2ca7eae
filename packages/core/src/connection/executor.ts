import type { Result } from '../rows/result.ts';
import type { Query } from '../sql/query.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { Environment } from './environment.ts';
import type { Lane, Occupant } from './lane.ts';
import type { Link } from './link.ts';

/** The sole use of a connection, until `release`. */
export interface Hold {
  readonly link: Link;
  /** The queue that others wait in meanwhile. A pool has none. */
  readonly lane: Lane | undefined;
  /** Call it once. Never rejects. */
  release(): MaybePromise<void>;
}

/** Why a connection is held: for one call, for a transaction, or by a stream or an appender. */
export type Purpose = 'call' | 'transaction' | Occupant;

/** Where a handle's calls run: on any connection of a pool, or in order on one. */
export interface Executor {
  readonly environment: Environment;
  readonly pooled: boolean;
  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    deadline: Deadline | undefined,
  ): MaybePromise<Result>;
  hold(purpose: Purpose, deadline: Deadline | undefined): MaybePromise<Hold>;
}

/** Holds a connection for as long as `work` takes. */
export async function holding<T>(
  executor: Executor,
  deadline: Deadline | undefined,
  work: (hold: Hold) => MaybePromise<T>,
): Promise<T> {
  const hold = await executor.hold('call', deadline);
  try {
    return await work(hold);
  } finally {
    await hold.release();
  }
}
