import { DbError } from '@rowkit/core';
import type Database from 'better-sqlite3';
import type { CellSession } from './cell-session.ts';
import { configure } from './connect/configure.ts';
import { fileIdentity, openDatabase } from './connect/open-database.ts';
import { Scheduler } from './locks/scheduler.ts';
import type { Turns } from './locks/writer-queue.ts';
import type { PragmaValue } from './pragmas/pragma-text.ts';

/** How one connection is opened. */
export interface Opening {
  /** Nothing for a database in memory. */
  readonly path: string | undefined;
  readonly readOnly: boolean;
  readonly create: boolean;
  /** Whether it is the first of its pool. */
  readonly isFirst: boolean;
  readonly busyTimeout: number;
  readonly pragmas: Readonly<Record<string, PragmaValue>>;
  readonly statementCache: number;
}

/** Opens a connection on this thread. `queueOf` gets the identity of its file. */
export async function openSession<S extends CellSession>(
  driver: typeof Database,
  opening: Opening,
  queueOf: (file: string | undefined) => Turns,
  sessionOf: (database: Database.Database, scheduler: Scheduler) => S,
  signal: AbortSignal,
): Promise<S> {
  const { path, create, isFirst, busyTimeout, pragmas } = opening;
  const database = openDatabase(driver, path, opening);
  const scheduler = new Scheduler(database, queueOf(path && fileIdentity(path)), busyTimeout);
  const session = sessionOf(database, scheduler);
  const cancel = (): void => scheduler.cancel();
  signal.addEventListener('abort', cancel);
  try {
    await configure(database, scheduler, pragmas, { isFirst, mayBeNew: create });
    return session;
  } catch (error) {
    await session.close();
    const { kind, message, code, cause } = error as DbError;
    throw new DbError(kind, `cannot open ${path ?? ':memory:'}: ${message}`, { code, cause });
  } finally {
    signal.removeEventListener('abort', cancel);
  }
}
