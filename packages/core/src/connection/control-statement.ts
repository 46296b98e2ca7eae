import { DbError } from '../errors.ts';
import type { Query } from '../sql/query.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { Connection } from './connection.ts';
import { commitTransaction, rollBackTransaction } from './transaction-steps.ts';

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
  if (transaction.open && control === 'commit')
    return commitTransaction(connection, query, deadline);
  if (transaction.failure && control === 'rollback') return rollBackTransaction(connection);
  const recovers = control === 'abandon' && connection.session.inTransaction;
  const failure = recovers ? transaction.recover() : undefined;
  try {
    await connection.perform((session) => session.execute(query), deadline);
  } catch (error) {
    transaction.fail(failure);
    throw error;
  }
}
