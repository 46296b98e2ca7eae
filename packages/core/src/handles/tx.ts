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
    const { executor } = transaction;
    super(executor);
    this.#transaction = transaction;
    Object.assign(this, executor.environment.driver.extras?.tx?.(this, accessTo(executor)));
  }

  transaction<R>(fn: (tx: this) => R | Promise<R>, options?: TransactionOptions): Promise<R> {
    return runTransaction(this.#transaction.executor, fn as (tx: Tx) => R | Promise<R>, options);
  }

  async commit(): Promise<void> {
    const { executor } = this.#transaction;
    try {
      if (executor.ended !== undefined) throw new DbError('closed', executor.ended);
      this.#refuseInSavepoint();
      await this.#transaction.commit();
    } catch (error) {
      throw executor.environment.report(error);
    }
  }

  async rollback(): Promise<void> {
    try {
      this.#refuseInSavepoint();
      const committed = await this.#transaction.rollback();
      if (committed) throw new DbError('closed', 'the transaction has already committed');
    } catch (error) {
      throw this.#transaction.executor.environment.report(error);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#transaction.rollback();
  }

  /** Ending waits for the savepoint, whose callback may be the very caller. */
  #refuseInSavepoint(): void {
    const { executor } = this.#transaction;
    if (executor.ended === undefined && executor.queue.inner) executor.queue.route(false);
  }
}
