import type { Conn, Tx } from '../api/handles.ts';
import type { BeginOptions, TransactionOptions } from '../api/options.ts';
import { CallQueue } from '../connection/call-queue.ts';
import type { Connection } from '../connection/connection.ts';
import { ConnectionExecutor } from '../connection/connection-executor.ts';
import { withConnection } from '../connection/executor.ts';
import { Transaction } from '../connection/transaction.ts';
import { begin, rollBack } from '../connection/transaction-steps.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import { beginRules, checkOptions } from '../options/rules.ts';
import { startTrace, transactionChannel } from '../telemetry/tracing.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import { accessTo, Calls } from './calls.ts';
import { runTransaction } from './run-transaction.ts';
import { TxHandle } from './tx.ts';

/** Takes a connection back from its handle; with `close`, for good. Never rejects. */
export type Release = (close: boolean) => MaybePromise<void>;

/** A caller's handle on one connection. It is dead once released. */
export class ConnHandle extends Calls implements Conn {
  readonly #executor: ConnectionExecutor;
  readonly #release: Release;
  /** The last one made by `begin`. */
  #transaction: Transaction | undefined;

  constructor(connection: Connection, release: Release) {
    const executor = new ConnectionExecutor(new CallQueue(connection), 'connection');
    super(executor);
    this.#executor = executor;
    this.#release = release;
    const access = Object.assign(accessTo(executor), { session: () => this.#session() });
    Object.assign(this, connection.environment.driver.extras?.conn?.(this, access));
  }

  /** On the prototype, since a getter of each handle's own costs ten times the rest of `acquire`. */
  get native(): unknown {
    const { connection, environment } = this.#executor;
    const native = environment.driver.extras?.native?.(this.#session());
    if (native !== undefined) connection.changes.noteNativeUse();
    return native;
  }

  transaction<R>(fn: (tx: Tx) => R | Promise<R>, options?: TransactionOptions): Promise<R> {
    return runTransaction(this.#executor, fn, options);
  }

  async begin(options: BeginOptions = {}): Promise<Tx> {
    const executor = this.#executor;
    const { environment, connection, queue } = executor;
    const endTrace = startTrace(transactionChannel, { engine: this.engine });
    try {
      checkOptions(options, beginRules);
      const deadlines = new Deadlines(options, environment.timeout);
      return await withConnection(executor, deadlines.step(), async (lease) => {
        if (connection.transaction.open || lease.queue !== queue) {
          const advice = 'end it first, or nest with transaction(fn)';
          throw new DbError('busy', `a transaction is already open on this connection; ${advice}`);
        }
        await begin(connection, options, deadlines.whole, deadlines.step());
        if (executor.ended !== undefined) {
          await rollBack(connection);
          throw new DbError('closed', executor.ended);
        }
        // It shares the connection's queue, so calls on either keep one order.
        this.#transaction = new Transaction(queue, deadlines);
        this.#transaction.supervise(endTrace);
        return new TxHandle(this.#transaction);
      });
    } catch (thrown) {
      const error = environment.report(thrown);
      endTrace(error);
      throw error;
    }
  }

  release(): Promise<void> {
    return this.#end(false, 'the connection was released');
  }

  close(): Promise<void> {
    return this.#end(true, 'the connection is closed');
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  #session(): Session {
    const { ended, connection } = this.#executor;
    if (ended === undefined) return connection.session;
    throw new DbError('closed', ended, { engine: this.engine });
  }

  async #end(close: boolean, reason: string): Promise<void> {
    const executor = this.#executor;
    if (executor.ended !== undefined) return;
    this.#transaction?.abandon();
    const turn = executor.end(reason);
    if (!turn) return this.#release(close);
    const released = turn.then(() => this.#release(close));
    // The caller may be the callback of the transaction that is being waited for.
    if (!executor.queue.inner) await released;
  }
}
