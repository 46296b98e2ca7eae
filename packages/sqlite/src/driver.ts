import type { Pool, Queryable, Type } from '@rowkit/core';
import type { ConnectContext, Driver, Extras, SessionAccess } from '@rowkit/core/driver';
import { loadDriver } from './connect/load-driver.ts';
import { dialect, ENGINE } from './dialect.ts';
import type { ExtendedSession } from './extended-session.ts';
import type { SqliteConn } from './handles.ts';
import { WriterQueue } from './locks/writer-queue.ts';
import { openSession, type Opening } from './open-session.ts';
import type { FileOptions } from './options.ts';
import { PoolPragmas } from './pragmas/pool-pragmas.ts';
import type { PragmaValue } from './pragmas/pragma-text.ts';
import { runPragma } from './pragmas/run-pragma.ts';
import { sessionReset } from './reset.ts';
import { SqliteSession } from './session.ts';

type Access = SessionAccess<ExtendedSession>;

/** The driver for one file, or for a database in memory. */
export function sqliteDriver(
  path: string | undefined,
  options: FileOptions,
): Driver<ExtendedSession> {
  const { readOnly = false, busyTimeout = 5000 } = options;
  const groupCommit = options.groupCommit === true && !readOnly;
  // At this level SQLite syncs around each checkpoint, and not at a commit.
  const pragmas = { ...(groupCommit && { synchronous: 'normal' }), ...options.pragmas };
  const settings = new PoolPragmas();
  let isFirst = true;

  const connect = async (context: ConnectContext): Promise<ExtendedSession> => {
    const { statementCache } = context;
    // If the file is removed under a pool, a new one in its place would split the writes.
    const create = isFirst && !readOnly && options.create !== false;
    const opening = { path, readOnly, create, isFirst, busyTimeout, pragmas, statementCache };
    const open = options.workers
      ? (await import('./workers/worker-session.ts')).openInWorker
      : openHere;
    const session = await open(opening, settings, context);
    isFirst = false;
    if (!groupCommit) return session;
    const { withGroupCommit } = await import('./group-commit/group-commit-session.ts');
    return await withGroupCommit(session);
  };

  return {
    engine: ENGINE,
    dialect,
    defaultSize: 4,
    single: path === undefined,
    remote: false,
    pipelines: false,
    shares: false,
    extras: extrasOf(settings),
    reset: sessionReset(path === undefined),
    connect,
    close: () => Promise.resolve(),
  };
}

async function openHere(
  opening: Opening,
  settings: PoolPragmas,
  { signal }: ConnectContext,
): Promise<ExtendedSession> {
  return await openSession(
    await loadDriver(),
    opening,
    (file) => WriterQueue.join(file),
    (database, scheduler) =>
      new SqliteSession(database, scheduler, settings, opening.statementCache),
    signal,
  );
}

function extrasOf(settings: PoolPragmas): Extras<ExtendedSession> {
  const pragmaOn = (target: Queryable): Pick<SqliteConn, 'pragma'> => ({
    pragma: async (type, name, value) => (await runPragma(target, name, value)).get(type, 0),
  });
  const backupOn = (access: Access): Pick<SqliteConn, 'backup'> => ({
    backup: (path) => access.use((session) => session.backup(path)),
  });
  return {
    tx: pragmaOn,
    conn: (conn, access) => Object.assign(pragmaOn(conn), backupOn(access)),
    native: (session) => session.native,
    pool: (pool, access) => ({
      ...backupOn(access),
      async pragma<T>(type: Type<T, never>, name: string, value?: PragmaValue): Promise<T> {
        const conn = await (pool as Pool).acquire();
        const row = await runPragma(conn, name, value).finally(() => conn.release());
        if (value !== undefined) settings.add(name, value);
        return row.get(type, 0);
      },
    }),
  };
}
