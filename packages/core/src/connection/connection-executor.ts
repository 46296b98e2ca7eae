import { DbError } from '../errors.ts';
import { Layout } from '../rows/layout.ts';
import type { Result } from '../rows/result.ts';
import type { RowTaker } from '../rows/row-taker.ts';
import type { Query } from '../sql/query.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { CallQueue } from './call-queue.ts';
import type { Connection } from './connection.ts';
import { runControl } from './control-statement.ts';
import type { Environment } from './environment.ts';
import type { Executor, Lease, Purpose } from './executor.ts';

const NO_ROWS: Result = { layout: new Layout([]), batches: [], changed: 0 };

/** Runs `work`, and again on another connection if the first proves dead. */
export type FirstCall = <T>(work: () => MaybePromise<T>) => Promise<T>;

/** Runs the calls of one `Conn` or `Tx`, for as long as that handle lives. */
export class ConnectionExecutor implements Executor {
  readonly environment: Environment;
  readonly pooled = false;
  readonly queue: CallQueue;
  readonly kind: 'connection' | 'transaction' | 'savepoint';
  /** Why it takes no more calls. */
  ended: string | undefined;
  /** Runs the first call of a pool's transaction, which carries its BEGIN. */
  firstCall: FirstCall | undefined;

  constructor(queue: CallQueue, kind: ConnectionExecutor['kind']) {
    this.environment = queue.connection.environment;
    this.queue = queue;
    this.kind = kind;
  }

  get connection(): Connection {
    return this.queue.connection;
  }

  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    deadline: Deadline | undefined,
    taker?: RowTaker,
  ): MaybePromise<Result> {
    const queue = this.#route('call');
    const work = (): MaybePromise<Result> =>
      query.control === undefined
        ? queue.connection.run(
            query,
            (session) => session.run(query, values, rows, false, taker),
            deadline,
          )
        : runControl(queue.connection, query, deadline).then(() => NO_ROWS);
    const first = this.#takeFirstCall();
    if (first) return queue.run(false, deadline, () => first(work));
    const overlaps = query.control === undefined && deadline === undefined;
    return queue.run(overlaps && this.environment.driver.pipelines, deadline, work);
  }

  acquire(purpose: Purpose, deadline: Deadline | undefined): MaybePromise<Lease> {
    deadline?.check();
    const queue = this.#route(purpose);
    const vacate = (): void => {
      if (queue.openStream === purpose) queue.openStream = undefined;
    };
    const release = (): void => {
      vacate();
      queue.leave();
    };
    if (typeof purpose === 'object') queue.openStream = purpose;
    const first = this.#takeFirstCall();
    const lease = (): MaybePromise<Lease> => {
      if (!first) return { connection: queue.connection, queue, release };
      // A lease cannot move, so the connection is tried before it is given.
      return first(() => queue.connection.perform((session) => session.check?.(), deadline)).then(
        () => ({ connection: queue.connection, queue, release }),
        (error: unknown) => (release(), Promise.reject(error)),
      );
    };
    const turn = queue.hold(deadline);
    turn?.catch(vacate);
    return turn ? turn.then(lease) : lease();
  }

  /** Refuses later calls, and takes the turn after the earlier ones. End it with `queue.leave`. */
  end(reason: string): Promise<unknown> | undefined {
    this.ended = reason;
    const { openStream } = this.queue;
    this.queue.openStream = undefined;
    openStream?.evict?.();
    return this.queue.hold(undefined, true);
  }

  #takeFirstCall(): FirstCall | undefined {
    const { firstCall } = this;
    this.firstCall = undefined;
    return firstCall;
  }

  #route(purpose: Purpose): CallQueue {
    if (this.ended !== undefined) throw new DbError('closed', this.ended);
    return this.queue.route(purpose === 'transaction');
  }
}
