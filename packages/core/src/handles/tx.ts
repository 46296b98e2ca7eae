import type { Tx } from '../api/handles.ts';
import type { TransactionOptions } from '../api/options.ts';
import type { Transaction } from '../connection/transaction.ts';
import { DbError } from '../errors.ts';
import { accessTo, Calls } from './calls.ts';
import { runTransaction } from './run-transaction.ts';

/** A caller's handle on a transaction or savepoint. */
export class TxHandle extends Calls implements Tx {
  readonly #transaction: Transaction;

  constructor(transaction: Transaction) {
    const { scope } = transaction;
    super(scope);
    this.#transaction = transaction;
    Object.assign(this, scope.environment.driver.extras?.tx?.(this, accessTo(scope)));
  }

  transaction<R>(fn: (tx: this) => R | Promise<R>, options?: TransactionOptions): Promise<R> {
    return runTransaction(this.#transaction.scope, fn as (tx: Tx) => R | Promise<R>, options);
  }

  async commit(): Promise<void> {
    const { scope } = this.#transaction;
    try {
      if (scope.ended !== undefined) throw new DbError('closed', scope.ended);
      this.#refuseInSavepoint();
      await this.#transaction.commit();
    } catch (error) {
      throw scope.environment.report(error);
    }
  }

  async rollback(): Promise<void> {
    try {
      this.#refuseInSavepoint();
      const committed = await this.#transaction.rollback();
      if (committed) throw new DbError('closed', 'the transaction has already committed');
    } catch (error) {
      throw this.#transaction.scope.environment.report(error);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#transaction.rollback();
  }

  /** Ending waits for the savepoint, whose callback may be the very caller. */
  #refuseInSavepoint(): void {
    const { scope } = this.#transaction;
    const { inner } = scope.lane;
    if (scope.ended === undefined && inner && inner.ended === undefined) scope.route('call');
  }
}
