import { DbError } from '../errors.ts';
import type { Deadlines } from '../waiting/deadlines.ts';
import { ignore } from '../waiting/promises.ts';
import type { CallQueue } from './call-queue.ts';
import { ConnectionExecutor } from './connection-executor.ts';
import { commit, expire, rollBack } from './transaction-steps.ts';

const ENDED = 'the transaction has ended; await every call on it before that';

/** The life of one transaction or savepoint: open, then committed or rolled back. */
export class Transaction {
  readonly executor: ConnectionExecutor;
  readonly #deadlines: Deadlines;
  /** Resolves if it committed, and otherwise rejects with the reason. */
  #outcome: Promise<void> | undefined;
  #onEnd: ((error?: unknown) => void) | undefined;

  /** Stands for what `begin` has just begun on the queue's connection. */
  constructor(queue: CallQueue, deadlines: Deadlines) {
    const kind = queue.connection.transaction.inSavepoint ? 'savepoint' : 'transaction';
    this.executor = new ConnectionExecutor(queue, kind);
    this.#deadlines = deadlines;
  }

  get ended(): boolean {
    return this.#outcome !== undefined;
  }

  /** Commits after the calls made so far. If it has ended, gives how. */
  commit(): Promise<void> {
    return (this.#outcome ??= this.#end(() =>
      commit(this.executor.connection, this.#deadlines.step()),
    ));
  }

  /** Rolls back unless it has ended, and tells whether it had committed. Never rejects. */
  rollback(): Promise<boolean> {
    this.#outcome ??= this.#end(async () => {
      const { connection } = this.executor;
      const outcomeUnknown = connection.transaction.failure?.outcomeUnknown || undefined;
      await rollBack(connection);
      const message = 'the transaction was rolled back by tx.rollback()';
      throw new DbError('rolled-back', message, { outcomeUnknown });
    });
    return this.#outcome.then(
      () => true,
      () => false,
    );
  }

  /** Rolls back unless it has ended, and tells whether it is certain that nothing was stored. */
  async rollBackSurely(): Promise<boolean> {
    await this.rollback();
    return this.#outcome!.then(
      () => false,
      (error: DbError) => !error.outcomeUnknown,
    );
  }

  /** For one that its caller ends: frees its locks at its deadline, and reports its end. */
  supervise(onEnd: (error?: unknown) => void): void {
    const { connection, queue } = this.executor;
    const deadline = this.#deadlines.whole;
    const unwatch = deadline?.watch(() => {
      if (this.ended) return;
      queue.openStream?.evict?.();
      Promise.resolve(
        queue.run(false, undefined, () => expire(connection, deadline.error())),
      ).catch(ignore);
    });
    this.#onEnd = (error) => {
      unwatch?.();
      onEnd(error);
    };
  }

  /** Its connection is being released, which rolls it back. */
  abandon(): void {
    if (this.#outcome) return;
    const error = new DbError('rolled-back', 'the connection was released inside the transaction');
    this.executor.ended = error.message;
    (this.#outcome = Promise.reject(error)).catch(ignore);
    this.#onEnd?.(error);
  }

  async #end(finish: () => Promise<void>): Promise<void> {
    await this.executor.end(ENDED);
    try {
      await finish();
    } catch (error) {
      this.#onEnd?.(error);
      throw error;
    } finally {
      this.#onEnd?.();
      this.executor.queue.leave();
    }
  }
}
