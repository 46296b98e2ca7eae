import { DbError } from '../errors.ts';
import type { Budget } from '../waiting/deadline.ts';
import { ignore } from '../waiting/promises.ts';
import type { Lane } from './lane.ts';
import type { Link } from './link.ts';
import { Scope } from './scope.ts';
import { dropTransaction, type Unit } from './unit.ts';

const ENDED = 'the transaction has ended; await every call on it before that';

/** The life of one transaction or savepoint: open, then committed or rolled back. */
export class Transaction {
  readonly scope: Scope;
  readonly #unit: Unit;
  readonly #budget: Budget;
  /** Resolves if it committed, and otherwise rejects with the reason. */
  #outcome: Promise<void> | undefined;
  #onEnd: ((error?: unknown) => void) | undefined;

  constructor(link: Link, lane: Lane, unit: Unit, budget: Budget) {
    this.scope = new Scope(link, lane, unit.nested ? 'savepoint' : 'transaction');
    this.#unit = unit;
    this.#budget = budget;
  }

  get ended(): boolean {
    return this.#outcome !== undefined;
  }

  /** Commits after the calls made so far. If it has ended, gives how. */
  commit(): Promise<void> {
    return (this.#outcome ??= this.#end(() => this.#unit.commit(this.#budget.step())));
  }

  /** Rolls back unless it has ended, and tells whether it had committed. Never rejects. */
  rollback(): Promise<boolean> {
    this.#outcome ??= this.#end(async () => {
      await this.#unit.rollback();
      throw new DbError('rolled-back', 'the transaction was rolled back by tx.rollback()');
    });
    return this.#outcome.then(
      () => true,
      () => false,
    );
  }

  /** For one that its caller ends: frees its locks at its deadline, and reports its end. */
  supervise(onEnd: (error?: unknown) => void): void {
    const { link, lane } = this.scope;
    const deadline = this.#budget.whole;
    const unwatch = deadline?.watch(() => {
      if (this.ended) return;
      lane.occupant?.evict?.();
      const expire = (): Promise<void> => {
        link.doom ??= deadline.error();
        return dropTransaction(link);
      };
      Promise.resolve(lane.run(false, undefined, expire)).catch(ignore);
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
    this.scope.ended = error.message;
    (this.#outcome = Promise.reject(error)).catch(ignore);
    this.#onEnd?.(error);
  }

  async #end(finish: () => Promise<void>): Promise<void> {
    await this.scope.end(ENDED);
    try {
      await finish();
    } catch (error) {
      this.#onEnd?.(error);
      throw error;
    } finally {
      this.#onEnd?.();
      this.scope.lane.leave();
    }
  }
}
