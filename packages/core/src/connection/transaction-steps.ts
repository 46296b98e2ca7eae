import type { BeginOptions, Isolation } from '../api/options.ts';
import { DbError } from '../errors.ts';
import { ownQuery } from '../sql/plan.ts';
import type { Query } from '../sql/query.ts';
import { Deadline } from '../waiting/deadline.ts';
import type { Connection } from './connection.ts';

const COMMIT = ownQuery('commit', 'commit');
const ROLLBACK = ownQuery('rollback', 'rollback');
// Savepoints nest strictly, and a name means the latest of that name.
const SAVEPOINT = ownQuery('savepoint rowkit_savepoint', 'savepoint');
const RELEASE = ownQuery('release savepoint rowkit_savepoint', 'savepoint');
const ROLLBACK_TO = ownQuery('rollback to savepoint rowkit_savepoint', 'abandon');

const LEVELS: readonly Isolation[] = ['read-committed', 'repeatable-read', 'serializable'];

/**
 * Begins a transaction, or a savepoint if one is open. `whole` bounds every call in it. With
 * `later`, BEGIN may travel with the next call.
 */
export function begin(
  connection: Connection,
  options: BeginOptions,
  whole: Deadline | undefined,
  step: Deadline | undefined,
  later = false,
): Promise<void> {
  return connection.transaction.open
    ? beginSavepoint(connection, options, whole, step)
    : beginTransaction(connection, options, whole, step, later);
}

/** Commits what the last `begin` began. If this fails, that is rolled back. */
export function commit(connection: Connection, deadline: Deadline | undefined): Promise<void> {
  return connection.transaction.inSavepoint
    ? releaseSavepoint(connection, deadline)
    : commitTransaction(connection, COMMIT, deadline);
}

/** Undoes what the last `begin` began. Never rejects: a session that cannot is closed. */
export function rollBack(connection: Connection): Promise<void> {
  return connection.transaction.inSavepoint
    ? rollBackSavepoint(connection)
    : rollBackTransaction(connection);
}

/** Ends the whole transaction with `statement`. Either all is stored, or this rejects. */
export async function commitTransaction(
  connection: Connection,
  statement: Query,
  deadline: Deadline | undefined,
): Promise<void> {
  const { transaction } = connection;
  try {
    transaction.check();
    const bound = Deadline.first(transaction.deadline, deadline);
    transaction.end();
    await connection.perform((session) => session.execute(statement), bound);
  } catch (error) {
    await rollBackTransaction(connection);
    throw error;
  }
}

/** Leaves the connection outside any transaction, or closed. */
export function rollBackTransaction(connection: Connection): Promise<void> {
  connection.transaction.end();
  return rollBackInEngine(connection);
}

/** Frees the locks of a transaction that its caller has yet to end, and fails it with `reason`. */
export function expire(connection: Connection, reason: DbError): Promise<void> {
  connection.transaction.fail(reason);
  return rollBackInEngine(connection);
}

/** Rolls back what the user of a connection has left open, and says so. */
export function rollBackLeftover(connection: Connection): Promise<void> | undefined {
  if (!connection.transaction.open && !connection.inTransaction) return undefined;
  const { metrics, warn } = connection.environment;
  metrics.dirty++;
  warn('a connection was released inside a transaction, which is rolled back');
  return rollBackTransaction(connection);
}

async function rollBackInEngine(connection: Connection): Promise<void> {
  if (connection.inTransaction) await connection.cleanUp((session) => session.execute(ROLLBACK));
}

async function beginTransaction(
  connection: Connection,
  options: BeginOptions,
  whole: Deadline | undefined,
  step: Deadline | undefined,
  later: boolean,
): Promise<void> {
  const { isolation, readOnly = false } = options;
  const { engine, dialect } = connection.environment.driver;
  if (isolation === 'serializable' && !dialect.serializable) {
    const message = `${engine} has no serializable isolation; use repeatable-read`;
    throw new DbError('unsupported', message);
  }
  try {
    await connection.perform((session) => {
      if (later && session.beginLater && !session.broken)
        session.beginLater({ isolation, readOnly });
      else return session.begin({ isolation, readOnly });
    }, step);
  } catch (error) {
    await rollBackTransaction(connection);
    // A BEGIN stores nothing, whether or not it ran.
    throw error instanceof DbError && error.outcomeUnknown
      ? Object.assign(error, { outcomeUnknown: false })
      : error;
  }
  connection.transaction.begin(options, whole);
}

async function beginSavepoint(
  connection: Connection,
  { isolation, readOnly }: BeginOptions,
  whole: Deadline | undefined,
  step: Deadline | undefined,
): Promise<void> {
  const { engine, dialect } = connection.environment.driver;
  if (!dialect.savepoints) {
    throw new DbError('unsupported', `${engine} has no savepoints, so transactions do not nest`);
  }
  const outer = connection.transaction.options;
  const level = (name: Isolation | undefined): number => LEVELS.indexOf(name ?? 'read-committed');
  if (level(isolation) > level(outer.isolation) || (readOnly && !outer.readOnly)) {
    const message =
      'a savepoint cannot set isolation or readOnly; set them on the outer transaction';
    throw new DbError('unsupported', message);
  }
  await connection.perform((session) => session.execute(SAVEPOINT), step);
  connection.transaction.beginSavepoint(whole);
}

async function releaseSavepoint(
  connection: Connection,
  deadline: Deadline | undefined,
): Promise<void> {
  const { transaction } = connection;
  try {
    transaction.deadline?.check();
    deadline?.check();
    transaction.check();
  } catch (error) {
    await rollBackSavepoint(connection);
    throw error;
  }
  try {
    // Not to be cancelled: once the name is gone, a rollback would reach an outer savepoint.
    await connection.performAnyway((session) => session.execute(RELEASE));
  } finally {
    transaction.endSavepoint();
  }
}

async function rollBackSavepoint(connection: Connection): Promise<void> {
  if (connection.inTransaction) {
    connection.transaction.recover();
    await connection.cleanUp(async (session) => {
      await session.execute(ROLLBACK_TO);
      await session.execute(RELEASE);
    });
  }
  connection.transaction.endSavepoint();
}
