import { DbError } from '@rowkit/core';
import type { Query, Result } from '@rowkit/core/driver';
import { serverError, type ServerFields } from '../errors.ts';
import type { Statement } from '../statements/statement.ts';
import type { Exchange } from '../wire/exchange.ts';

/** How often a call is made again while its tables keep changing. */
const MAX_REPEATS = 3;

/** One `run`, from when it is made until it settles. */
export class Call {
  /** Set when it is sent. */
  statement: Statement | undefined = undefined;
  /** Its place among all that the session has sent. */
  number = 0;
  /** Whether its statement was described for this very call. */
  fresh = false;
  /** Whether its statement may have gone stale since the server last accepted it. */
  doubted = false;
  /** Whether it was bound inside a savepoint. */
  guarded = false;
  /** The error for which it is to be made again. */
  refusal: ServerFields | undefined = undefined;
  repeats = 0;
  /** Whether it is kept out of groups, having been in one that failed. */
  solo = false;

  constructor(
    readonly query: Query,
    readonly values: readonly unknown[],
    readonly rows: boolean,
    /** Whether it may run before or after any other call. */
    readonly anyOrder: boolean,
    readonly resolve: (result: Result) => void,
    readonly reject: (error: unknown) => void,
  ) {}

  /** Whether it failed before it ran, for a reason that a new description may remove. */
  metStaleStatement({ error, failure, bound, completed }: Exchange): boolean {
    if (!error || failure || (this.guarded ? completed !== 1 : bound > 0)) return false;
    if (isSurelyStale(error)) return this.repeats < MAX_REPEATS && this.statement!.key !== '';
    if (this.fresh || this.repeats > 0) return false;
    // A marker keeps the type that its column once had, which shows as an error of any of these.
    return /^(?:0A|3F|42|XX)/.test(error.code) || (this.doubted && error.code.startsWith('22'));
  }

  /** The error where it cannot be made again, since later calls have run. */
  overtaken(): DbError {
    const refusal = this.refusal!;
    if (!isSurelyStale(refusal)) return serverError(refusal);
    const message = `a table was altered while calls were in flight, and this one did not run: ${refusal.message}`;
    return serverError({ ...refusal, message }, 'conflict');
  }
}

/** The statement is gone, or its columns have changed. */
function isSurelyStale({ code, routine }: ServerFields): boolean {
  if (code === '0A000') return routine === 'RevalidateCachedQuery';
  return code === '26000' || code === '08P01';
}
