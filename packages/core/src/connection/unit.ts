import type { BeginOptions, Isolation } from '../api/options.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import { ownQuery } from '../sql/plan.ts';
import { Deadline } from '../waiting/deadline.ts';
import { rolledBack, type Link } from './link.ts';

const COMMIT = ownQuery('commit', 'commit');
const ROLLBACK = ownQuery('rollback', 'rollback');
// Savepoints nest strictly, and a name means the latest of that name.
const SAVEPOINT = ownQuery('savepoint rowkit_savepoint', 'savepoint');
const RELEASE = ownQuery('release savepoint rowkit_savepoint', 'savepoint');
const ROLLBACK_TO = ownQuery('rollback to savepoint rowkit_savepoint', 'abandon');

const LEVELS: readonly Isolation[] = ['read-committed', 'repeatable-read', 'serializable'];

/** How the open transaction of each link was begun. */
const modes = new WeakMap<Link, BeginOptions>();

/** Work that is kept or undone as one: a transaction, or a savepoint inside one. */
export interface Unit {
  readonly nested: boolean;
  /** If this fails, the unit is rolled back. */
  commit(deadline: Deadline | undefined): Promise<void>;
  /** Never rejects: a session that cannot roll back is closed. */
  rollback(): Promise<void>;
}

/** Opens a transaction, or a savepoint if one is open. `whole` bounds every call in it. */
export function openUnit(
  link: Link,
  options: BeginOptions,
  whole: Deadline | undefined,
  step: Deadline | undefined,
): Promise<Unit> {
  return (link.open ? openSavepoint : openTransaction)(link, options, whole, step);
}

async function openTransaction(
  link: Link,
  options: BeginOptions,
  whole: Deadline | undefined,
  step: Deadline | undefined,
): Promise<Unit> {
  const { isolation, readOnly = false } = options;
  const { engine, dialect } = link.environment.driver;
  if (isolation === 'serializable' && !dialect.serializable) {
    throw new DbError(
      'unsupported',
      `${engine} has no serializable isolation; use repeatable-read`,
    );
  }
  try {
    await link.perform((session) => session.begin({ isolation, readOnly }), step);
  } catch (error) {
    await rollBack(link);
    // A BEGIN stores nothing, whether or not it ran.
    throw error instanceof DbError && error.outcomeUnknown
      ? Object.assign(error, { outcomeUnknown: false })
      : error;
  }
  link.open = link.managed = true;
  link.deadline = whole;
  modes.set(link, options);
  return {
    nested: false,
    commit: (deadline) => commit(link, (session) => session.execute(COMMIT), deadline),
    rollback: () => rollBack(link),
  };
}

/** Ends a transaction with `work`, which commits it. Either all is stored, or this rejects. */
export async function commit<T>(
  link: Link,
  work: (session: Session) => T | Promise<T>,
  deadline: Deadline | undefined,
): Promise<T> {
  try {
    // Some engines accept COMMIT after an error, and store part of the work or none.
    if (link.doom) throw rolledBack(link.doom);
    const bound = Deadline.first(link.deadline, deadline);
    forget(link);
    return await link.perform(work, bound);
  } catch (error) {
    await rollBack(link);
    throw error;
  }
}

/** Leaves the link outside any transaction, or closed. */
export async function rollBack(link: Link): Promise<void> {
  forget(link);
  await dropTransaction(link);
  link.open = false;
}

/** Has the engine undo its transaction and free its locks. */
export async function dropTransaction(link: Link): Promise<void> {
  if (link.broken || !link.session.inTransaction) return;
  await link.cleanUp((session) => session.execute(ROLLBACK));
}

function forget(link: Link): void {
  link.open = link.managed = false;
  link.doom = link.deadline = undefined;
  modes.delete(link);
}

async function openSavepoint(
  link: Link,
  options: BeginOptions,
  whole: Deadline | undefined,
  step: Deadline | undefined,
): Promise<Unit> {
  checkSavepoint(link, options);
  await link.perform((session) => session.execute(SAVEPOINT), step);
  const outer = { managed: link.managed, deadline: link.deadline };
  link.managed = true;
  link.deadline = Deadline.first(outer.deadline, whole);

  const rollback = async (): Promise<void> => {
    if (!link.broken && link.session.inTransaction) {
      link.doom = undefined;
      await link.cleanUp(async (session) => {
        await session.execute(ROLLBACK_TO);
        await session.execute(RELEASE);
      });
    }
    Object.assign(link, outer);
  };
  return {
    nested: true,
    rollback,
    async commit(deadline) {
      try {
        link.deadline?.check();
        // Not to be cancelled: once the name is gone, a rollback would reach an outer savepoint.
        deadline?.check();
        if (link.doom) throw rolledBack(link.doom);
      } catch (error) {
        await rollback();
        throw error;
      }
      try {
        await link.despiteDoom((session) => session.execute(RELEASE));
      } finally {
        Object.assign(link, outer);
      }
    },
  };
}

function checkSavepoint(link: Link, { isolation, readOnly }: BeginOptions): void {
  const { engine, dialect } = link.environment.driver;
  if (!dialect.savepoints) {
    throw new DbError('unsupported', `${engine} has no savepoints, so transactions do not nest`);
  }
  const outer = modes.get(link);
  const level = (name: Isolation | undefined): number => LEVELS.indexOf(name ?? 'read-committed');
  if (level(isolation) > level(outer?.isolation) || (readOnly && !outer?.readOnly)) {
    const message =
      'a savepoint cannot set isolation or readOnly; set them on the outer transaction';
    throw new DbError('unsupported', message);
  }
}

/** Makes a link that its user has given up fit for the next, and says so if work is undone. */
export function resetLink(link: Link): Promise<void> | undefined {
  if (!link.open && (link.broken || !link.session.inTransaction)) return undefined;
  const { metrics, warn } = link.environment;
  metrics.dirty++;
  warn('a connection was released inside a transaction, which is rolled back');
  return rollBack(link);
}
