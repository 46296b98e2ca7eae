import type { DbError } from '@rowkit/core';
import type { Query, Result, RowTaker } from '@rowkit/core/driver';
import { serverError, type ServerFields } from '../errors.ts';
import type { Statement } from '../statements/statement.ts';
import { Attempt } from './attempt.ts';

/** One `run`, from when it is made until it settles. */
export class Call extends Attempt {
  /** Set when it is sent. */
  statement: Statement | undefined = undefined;
  /** Its place among all that the session has sent. */
  number = 0;
  /** The error for which it is to be made again. */
  refusal: ServerFields | undefined = undefined;

  constructor(
    readonly query: Query,
    readonly values: readonly unknown[],
    readonly rows: boolean,
    /** Whether it may run before or after any other call. */
    readonly anyOrder: boolean,
    readonly taker: RowTaker | undefined,
    readonly resolve: (result: Result) => void,
    readonly reject: (error: unknown) => void,
  ) {
    super();
  }

  /** The error where it cannot be made again, since later calls have run. */
  overtaken(): DbError {
    const refusal = this.refusal!;
    if (!this.surelyStale) return serverError(refusal);
    const message = `a table was altered while calls were in flight, and this one did not run: ${refusal.message}`;
    return serverError({ ...refusal, message }, 'conflict');
  }
}
