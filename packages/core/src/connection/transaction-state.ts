import type { BeginOptions } from '../api/options.ts';
import { DbError } from '../errors.ts';
import { Deadline } from '../waiting/deadline.ts';

/** A transaction or a savepoint that core began. */
interface Level {
  readonly savepoint: boolean;
  /** Those of the whole transaction. */
  readonly options: BeginOptions;
  /** Bounds every call in it. */
  readonly deadline: Deadline | undefined;
}

/**
 * What core knows of one connection's transaction. It sends nothing to the engine.
 *
 * After an error SQLite commits the rest, while DuckDB and PostgreSQL accept COMMIT and store
 * nothing, so the failure is tracked here and not left to them.
 */
export class TransactionState {
  #open = false;
  #failure: DbError | undefined;
  #level: Level | undefined;
  #outerLevels: (Level | undefined)[] = [];

  /** Whether a transaction was begun and not ended, even if the engine has dropped it since. */
  get open(): boolean {
    return this.#open;
  }

  /** Whether core ends what is open, so that a caller's statement may not. */
  get managed(): boolean {
    return this.#level !== undefined;
  }

  /** Whether the innermost level is a savepoint. */
  get inSavepoint(): boolean {
    return this.#level?.savepoint === true;
  }

  /** How it was begun, as far as core knows. */
  get options(): BeginOptions {
    return this.#level?.options ?? {};
  }

  get deadline(): Deadline | undefined {
    return this.#level?.deadline;
  }

  /** The error after which it can only be rolled back. */
  get failure(): DbError | undefined {
    return this.#failure;
  }

  /** Core has begun a transaction. */
  begin(options: BeginOptions, deadline: Deadline | undefined): void {
    this.#open = true;
    this.#level = { savepoint: false, options, deadline };
  }

  /** Core has set a savepoint. */
  beginSavepoint(own: Deadline | undefined): void {
    const deadline = Deadline.first(this.deadline, own);
    this.#outerLevels.push(this.#level);
    this.#level = { savepoint: true, options: this.options, deadline };
  }

  /** A call has succeeded, and may have been the caller's own BEGIN or ROLLBACK. */
  follow(engineInTransaction: boolean): void {
    if (this.#level === undefined) this.#open = engineInTransaction;
    else if (!engineInTransaction) {
      this.fail(new DbError('other', 'the engine ended the transaction', { outcomeUnknown: true }));
    }
  }

  /** The first failure is kept. Outside a transaction there is nothing to fail. */
  fail(error: DbError | undefined): void {
    if (this.#open) this.#failure ??= error;
  }

  /** The failure is being undone. It is returned, for `fail` to put back if that does not work. */
  recover(): DbError | undefined {
    const failure = this.#failure;
    this.#failure = undefined;
    return failure;
  }

  /** The innermost savepoint is released or rolled back. */
  endSavepoint(): void {
    this.#level = this.#outerLevels.pop();
  }

  /** COMMIT or ROLLBACK is about to be sent. Whatever the answer, this transaction is over. */
  end(): void {
    this.#open = false;
    this.#failure = this.#level = undefined;
    if (this.#outerLevels.length > 0) this.#outerLevels = [];
  }

  /** The error for a call in the transaction, if it has failed. */
  refusal(): DbError | undefined {
    const cause = this.#failure;
    if (cause === undefined) return undefined;
    const message = `the transaction is rolled back after an earlier error: ${cause.message}`;
    return new DbError('rolled-back', message, {
      cause,
      outcomeUnknown: cause.outcomeUnknown || undefined,
    });
  }

  /** Throws `rolled-back` if the transaction has failed. */
  check(): void {
    if (this.#failure !== undefined) throw this.refusal()!;
  }
}
