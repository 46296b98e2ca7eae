import { DbError } from '../errors.ts';
import { Layout } from '../rows/layout.ts';
import type { Result } from '../rows/result.ts';
import type { Query } from '../sql/query.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { CallQueue } from './call-queue.ts';
import type { Connection } from './connection.ts';
import { runControl } from './control-statement.ts';
import type { Environment } from './environment.ts';
import type { Executor, Lease, Purpose } from './executor.ts';

const NO_ROWS: Result = { layout: new Layout([]), batches: [], changed: 0 };

/** Runs the calls of one `Conn` or `Tx`, for as long as that handle lives. */
export class ConnectionExecutor implements Executor {
  readonly environment: Environment;
  readonly pooled = false;
  readonly connection: Connection;
  readonly queue: CallQueue;
  readonly kind: 'connection' | 'transaction' | 'savepoint';
  /** Why it takes no more calls. */
  ended: string | undefined;

  constructor(connection: Connection, queue: CallQueue, kind: ConnectionExecutor['kind']) {
    this.environment = connection.environment;
    this.connection = connection;
    this.queue = queue;
    this.kind = kind;
  }

  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    deadline: Deadline | undefined,
  ): MaybePromise<Result> {
    const { connection } = this;
    const queue = this.#route('call');
    if (query.control !== undefined) {
      return queue.run(false, deadline, () =>
        runControl(connection, query, deadline).then(() => NO_ROWS),
      );
    }
    const shared = this.environment.driver.pipelines && deadline === undefined;
    return queue.run(shared, deadline, () =>
      connection.run(query, (session) => session.run(query, values, rows), deadline),
    );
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
    const lease = { connection: this.connection, queue, release };
    const turn = queue.hold(deadline);
    turn?.catch(vacate);
    return turn ? turn.then(() => lease) : lease;
  }

  /** Refuses later calls, and takes the turn after the earlier ones. End it with `queue.leave`. */
  end(reason: string): Promise<unknown> | undefined {
    this.ended = reason;
    const { openStream } = this.queue;
    this.queue.openStream = undefined;
    openStream?.evict?.();
    return this.queue.hold(undefined, true);
  }

  #route(purpose: Purpose): CallQueue {
    if (this.ended !== undefined) throw new DbError('closed', this.ended);
    return this.queue.route(purpose === 'transaction');
  }
}
