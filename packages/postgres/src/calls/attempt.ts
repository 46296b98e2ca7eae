import { DbError } from '@rowkit/core';
import type { Cell, Query } from '@rowkit/core/driver';
import { writeGuard, writeGuardEnd } from '../statements/guard.ts';
import { ABOUT_STATEMENT } from '../statements/parser.ts';
import type { Statement } from '../statements/statement.ts';
import type { Exchange } from '../wire/exchange.ts';
import { writeExecute } from '../wire/requests.ts';
import type { CallContext } from './call-context.ts';

/** How often a statement is sent again while its tables keep changing. */
const MAX_REPEATS = 3;

/** The portal that a statement is bound to, and how many of its rows are asked for. */
export interface Fetch {
  readonly portal: string;
  /** 0 for all. */
  readonly maxRows: number;
  /** Whether anyone will read them. */
  readonly rows: boolean;
}

/** Sends a statement whose description may be stale, and tells whether that is why it failed. */
export class Attempt {
  /** Whether its statement was described for this very attempt. */
  fresh = false;
  /** Whether its statement may have gone stale since the server last accepted it. */
  doubted = false;
  /** Whether it was bound inside a savepoint. */
  guarded = false;
  /** Whether it began its transaction, which can then be begun again in place of a savepoint. */
  begins = false;
  surelyStale = false;
  repeats = 0;
  /** The count of changes in this process when it was sent. */
  sentAt = -1;

  /** Writes the request. The caller sends `exchange`. */
  write(
    { channel, statements, begin }: CallContext,
    exchange: Exchange,
    query: Query,
    statement: Statement,
    cells: readonly Cell[],
    { portal, maxRows, rows }: Fetch,
  ): void {
    const { period } = statements;
    const proves = statements.needsProof(statement);
    const doubted = (statement.key !== '' || proves) && statement.acceptedIn !== period;
    const guarded = doubted && channel.inTransaction;
    const begins = begin.text !== undefined;
    channel.write((out) => {
      if (begins) begin.write(out, exchange);
      if (guarded) writeGuard(out, exchange);
      if (proves) statement.writeProofs(out, exchange);
      statement.writeBind(out, portal, cells, rows);
      if (guarded) writeGuardEnd(out, exchange);
      writeExecute(out, portal, maxRows);
    });
    this.doubted = doubted;
    this.guarded = guarded;
    this.begins = begins;
    if (begins) begin.written(exchange);
    // If it is stale, the transaction refuses all that follows, so one guard serves them too.
    if (guarded || begins) statement.acceptedIn = period;
    this.sentAt = statements.sent(query, statement);
  }

  /**
   * Whether it failed for a reason that a new description may remove. It is safe to make again:
   * the server refused it before its Bind, so nothing of it has run.
   */
  metStaleStatement({ error, failure, bound, described }: Exchange): boolean {
    if (!error || failure || bound > 0) return false;
    const { code, routine } = error;
    const failedProof = described < 0 && ABOUT_STATEMENT.test(code);
    const changedColumns = code === '0A000' && routine === 'RevalidateCachedQuery';
    this.surelyStale = failedProof || changedColumns || code === '26000' || code === '08P01';
    if (this.surelyStale) return this.repeats < MAX_REPEATS;
    if (this.fresh || this.repeats > 0) return false;
    // A marker keeps a type that no longer suits its place, which shows as an error of any of these.
    return ABOUT_STATEMENT.test(code) && (this.doubted || !code.startsWith('22'));
  }
}

/** The cells for a cached statement; nothing if one is refused by a type that may be out of date. */
export function encodeCached(
  { channel, statements }: CallContext,
  query: Query,
  values: readonly unknown[],
  statement: Statement,
): Cell[] | undefined {
  try {
    return statement.parameters.encode(query, values);
  } catch (error) {
    if (channel.aborted || !(error instanceof DbError && error.kind === 'bind')) throw error;
    if (statement.describedIn === statements.period) throw error;
    return undefined;
  }
}
