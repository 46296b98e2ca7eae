import { statSync, unlinkSync, writeFileSync } from 'node:fs';
import { DbError, sql, t, type Conn } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import { UNTIMED, type Lock } from './engine.ts';

/**
 * SQLite's write lock ends with each transaction, and a migration need not have one. So runners
 * lock a second, empty database beside the first. The system frees that lock if its holder dies.
 */
export async function tryFileLock(conn: Conn): Promise<Lock | undefined> {
  const databases = await conn.all({ file: t.text }, sql`pragma database_list`, UNTIMED);
  const main = databases[0]?.file;
  if (!main) return { release: async () => {} };

  const path = `${main}-migrating`;
  const identity = create(path);
  const detach = (): Promise<void> => conn.script('detach rowkit_lock', UNTIMED);
  // Two runners can block each other here, so they give up at different times.
  const briefly = { timeout: 100 + Math.random() * 200 };
  let attached = false;
  let locked = false;
  try {
    await conn.exec(sql`attach ${path} as rowkit_lock`, briefly);
    attached = true;
    await conn.script(
      `pragma rowkit_lock.journal_mode = memory;
       pragma rowkit_lock.locking_mode = exclusive;
       pragma rowkit_lock.user_version = 1`,
      briefly,
    );
    // The last holder may have removed the file after it was opened here.
    locked = identity !== undefined && identify(path) === identity;
  } catch (error) {
    const contended = error instanceof DbError && ['busy', 'timeout'].includes(error.kind);
    if (!contended && identity !== undefined && identify(path) === identity) throw error;
  } finally {
    if (attached && !locked) await detach();
  }
  if (!locked) return undefined;
  return {
    async release() {
      // A migration's `pragma journal_mode` applies to this file too, which would leave a log behind.
      await conn.script('pragma rowkit_lock.journal_mode = memory', UNTIMED).catch(() => {});
      // Windows removes only a file that nobody has open, which is as safe as removing it locked.
      const removed = remove(path);
      await detach();
      if (!removed) remove(path);
    },
  };
}

// Synchronous and exclusive, since closing a file drops every lock that the process has on it.
function create(path: string): string | undefined {
  try {
    writeFileSync(path, '', { flag: 'wx' });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'EEXIST') {
      const message = `cannot create the lock file for migrations: ${messageOf(cause)}`;
      throw new DbError('denied', message, { engine: 'sqlite', cause });
    }
  }
  return identify(path);
}

function identify(path: string): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.ino}:${stats.birthtimeNs}`;
}

function remove(path: string): boolean {
  try {
    unlinkSync(path);
    return true;
  } catch {
    return false;
  }
}
