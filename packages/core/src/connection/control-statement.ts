import { DbError } from '../errors.ts';
import { ownQuery } from '../sql/plan.ts';
import type { Query } from '../sql/query.ts';
import { readingOf } from '../sql/reading.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { Connection } from './connection.ts';
import { commitTransaction, rollBackTransaction } from './transaction-steps.ts';

const ROLLBACK_AND_CHAIN = ownQuery('rollback and chain', 'rollback');

/** The error for a statement that controls a transaction where core must. */
export function refuseControl({ verb }: Query, place: 'pool' | 'transaction'): DbError {
  const advice =
    place === 'pool'
      ? 'each call on a pool may get another connection; use transaction(fn)'
      : 'transaction(fn) ends it, or call tx.commit() or tx.rollback(); tx.transaction(fn) nests';
  return new DbError('unsupported', `${verb.toUpperCase()} cannot run on a ${place}: ${advice}`);
}

/** Whether the statement begins or ends a whole transaction. */
export function isBoundary({ control }: Query): boolean {
  return control === 'begin' || control === 'commit' || control === 'rollback';
}

/**
 * Runs a caller's own BEGIN, COMMIT, ROLLBACK or savepoint statement, under the same rules as a
 * `Tx`: a commit that resolves has stored everything.
 */
export async function runControl(
  connection: Connection,
  query: Query,
  deadline: Deadline | undefined,
): Promise<void> {
  const { transaction } = connection;
  const { control } = query;
  if (transaction.managed && isBoundary(query)) throw refuseControl(query, 'transaction');
  if (transaction.failure && control === 'commit' && chains(query)) {
    // As in PostgreSQL itself, it rolls back, and the next statement is in a new transaction.
    const refusal = transaction.refusal()!;
    await recover(connection, ROLLBACK_AND_CHAIN, undefined).catch(() =>
      rollBackTransaction(connection),
    );
    throw refusal;
  }
  if (transaction.open && control === 'commit')
    return commitTransaction(connection, query, deadline);
  if (transaction.failure && control === 'rollback') {
    return chains(query) ? recover(connection, query, deadline) : rollBackTransaction(connection);
  }
  if (control === 'abandon' && connection.session.inTransaction)
    return recover(connection, query, deadline);
  await connection.perform((session) => session.execute(query), deadline);
}

/** Whether a COMMIT or a ROLLBACK begins the next transaction. */
function chains(query: Query): boolean {
  const { words } = readingOf(query);
  return words.includes('chain') && !words.includes('no');
}

/** Runs a statement that undoes the transaction's failure, which stands if the statement fails. */
async function recover(
  connection: Connection,
  query: Query,
  deadline: Deadline | undefined,
): Promise<void> {
  const failure = connection.transaction.recover();
  try {
    await connection.perform((session) => session.execute(query), deadline);
  } catch (error) {
    connection.transaction.fail(failure);
    throw error;
  }
}
