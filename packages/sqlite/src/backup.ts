import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { checkFileName, fileIdentity } from './connect/open-database.ts';
import { codeOf, toSqliteError } from './errors.ts';
import type { Scheduler } from './locks/scheduler.ts';

const PAGES_PER_STEP = 512;

/** Copies the database to `path` in steps, between which the event loop runs. */
export async function backup(
  database: Database.Database,
  scheduler: Scheduler,
  path: string,
): Promise<void> {
  if (typeof path !== 'string' || path === '') throw new DbError('config', 'backup takes a path');
  const target = checkFileName(resolve(path));
  if (scheduler.inTransaction)
    throw new DbError('unsupported', 'a backup cannot run in a transaction');
  const exists = existsSync(target);
  if (exists && !database.memory && fileIdentity(target) === fileIdentity(database.name)) {
    throw new DbError('config', 'a database cannot be backed up onto itself');
  }
  await scheduler.run(() => database.exec('begin'));
  try {
    // Within one read transaction the copy is of one state; other writers would restart it.
    const pages = await scheduler.run(() =>
      Number(database.pragma('page_count', { simple: true })),
    );
    const { totalPages } = await database.backup(target, { progress: () => PAGES_PER_STEP });
    // better-sqlite3 reports success when the target was locked and nothing was copied.
    if (totalPages < pages) throw new DbError('busy', `${target} is locked by another connection`);
  } catch (error) {
    if (error instanceof DbError) throw error;
    const { kind } = codeOf(error) ? toSqliteError(error) : { kind: 'config' as const };
    const message = `cannot back up to ${target}: ${messageOf(error)}`;
    throw new DbError(kind, message, { code: codeOf(error), cause: error });
  } finally {
    if (database.open && database.inTransaction)
      await scheduler.run(() => database.exec('rollback'));
  }
}
