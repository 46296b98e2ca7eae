import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Query } from '../sql/query.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { Link } from './link.ts';
import { commit, rollBack } from './unit.ts';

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
  link: Link,
  query: Query,
  deadline: Deadline | undefined,
): Promise<void> {
  if (link.managed && isBoundary(query)) throw refuseControl(query, 'transaction');
  const work = (session: Session): MaybePromise<void> => session.execute(query);
  if (link.open && query.control === 'commit') return commit(link, work, deadline);
  if (link.doom && query.control === 'rollback') return rollBack(link);
  const { doom } = link;
  if (query.control === 'abandon' && link.session.inTransaction) link.doom = undefined;
  try {
    await link.perform(work, deadline);
  } catch (error) {
    link.doom = doom ?? link.doom;
    throw error;
  }
}
