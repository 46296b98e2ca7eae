import type { Conn, Tx } from '../api/handles.ts';
import type { BeginOptions, TransactionOptions } from '../api/options.ts';
import { holding } from '../connection/executor.ts';
import { Lane } from '../connection/lane.ts';
import type { Link } from '../connection/link.ts';
import { Scope } from '../connection/scope.ts';
import { Transaction } from '../connection/transaction.ts';
import { openUnit } from '../connection/unit.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import { beginRules, checkOptions } from '../options/rules.ts';
import { startTrace, transactionChannel } from '../telemetry/tracing.ts';
import { Budget } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import { accessTo, Calls } from './calls.ts';
import { runTransaction } from './run-transaction.ts';
import { TxHandle } from './tx.ts';

/** Takes a link back from its handle; with `close`, for good. Never rejects. */
export type GiveBack = (close: boolean) => MaybePromise<void>;

/** A caller's handle on one connection. It is dead once released. */
export class ConnHandle extends Calls implements Conn {
  readonly #scope: Scope;
  readonly #giveBack: GiveBack;
  /** The last one made by `begin`. */
  #transaction: Transaction | undefined;

  constructor(link: Link, giveBack: GiveBack) {
    const scope = new Scope(link, new Lane(link), 'connection');
    super(scope);
    this.#scope = scope;
    this.#giveBack = giveBack;
    const access = { use: accessTo(scope).use, session: () => this.#session() };
    Object.assign(this, link.environment.driver.extras?.conn?.(this, access));
  }

  /** On the prototype, since a getter of each handle's own costs ten times the rest of `acquire`. */
  get native(): unknown {
    return this.#scope.environment.driver.extras?.native?.(this.#session());
  }

  transaction<R>(fn: (tx: Tx) => R | Promise<R>, options?: TransactionOptions): Promise<R> {
    return runTransaction(this.#scope, fn, options);
  }

  async begin(options: BeginOptions = {}): Promise<Tx> {
    const scope = this.#scope;
    const { environment, link, lane } = scope;
    const endTrace = startTrace(transactionChannel, { engine: this.engine });
    try {
      checkOptions(options, beginRules);
      const budget = new Budget(options, environment.timeout);
      return await holding(scope, budget.step(), async (hold) => {
        if (link.open || hold.lane !== lane) {
          const advice = 'end it first, or nest with transaction(fn)';
          throw new DbError('busy', `a transaction is already open on this connection; ${advice}`);
        }
        const unit = await openUnit(link, options, budget.whole, budget.step());
        if (scope.ended !== undefined) {
          await unit.rollback();
          throw new DbError('closed', scope.ended);
        }
        // It shares the connection's lane, so calls on either keep one order.
        this.#transaction = new Transaction(link, lane, unit, budget);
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
    const { ended, link } = this.#scope;
    if (ended === undefined) return link.session;
    throw new DbError('closed', ended, { engine: this.engine });
  }

  async #end(close: boolean, reason: string): Promise<void> {
    const scope = this.#scope;
    if (scope.ended !== undefined) return;
    this.#transaction?.abandon();
    const turn = scope.end(reason);
    if (!turn) return this.#giveBack(close);
    const given = turn.then(() => this.#giveBack(close));
    // The caller may be the callback of the transaction that is being waited for.
    const { inner } = scope.lane;
    if (!inner || inner.ended !== undefined) await given;
  }
}
