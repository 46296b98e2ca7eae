import { DbError, type Pool, type Queryable, type Type } from '@rowkit/core';
import type { ConnectContext, Driver, Extras, SessionAccess } from '@rowkit/core/driver';
import { backup } from './backup.ts';
import { configure } from './connect/configure.ts';
import { fileIdentity, openDatabase } from './connect/open-database.ts';
import { dialect, ENGINE } from './dialect.ts';
import type { SqliteConn } from './handles.ts';
import { Scheduler } from './locks/scheduler.ts';
import { WriterQueue } from './locks/writer-queue.ts';
import type { FileOptions } from './options.ts';
import { PoolPragmas } from './pragmas/pool-pragmas.ts';
import type { PragmaValue } from './pragmas/pragma-text.ts';
import { runPragma } from './pragmas/run-pragma.ts';
import { sessionReset } from './reset.ts';
import { SqliteSession } from './session.ts';

type Access = SessionAccess<SqliteSession>;

/** The driver for one file, or for a database in memory. */
export function sqliteDriver(
  path: string | undefined,
  options: FileOptions,
): Driver<SqliteSession> {
  const { readOnly = false, busyTimeout = 5000, pragmas = {} } = options;
  const settings = new PoolPragmas();
  let first = true;

  const connect = async ({ statementCache, signal }: ConnectContext): Promise<SqliteSession> => {
    // If the file is removed under a pool, a new one in its place would split the writes.
    const create = first && !readOnly && options.create !== false;
    const database = await openDatabase(path, { readOnly, create });
    const scheduler = new Scheduler(
      database,
      WriterQueue.join(path && fileIdentity(path)),
      busyTimeout,
    );
    const session = new SqliteSession(database, scheduler, settings, statementCache);
    const cancel = (): void => scheduler.cancel();
    signal.addEventListener('abort', cancel);
    try {
      await configure(database, scheduler, pragmas, { isFirst: first, mayBeNew: create });
      first = false;
      return session;
    } catch (error) {
      await session.close();
      const { kind, message, code, cause } = error as DbError;
      throw new DbError(kind, `cannot open ${path ?? ':memory:'}: ${message}`, { code, cause });
    } finally {
      signal.removeEventListener('abort', cancel);
    }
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

function extrasOf(settings: PoolPragmas): Extras<SqliteSession> {
  const pragmaOn = (target: Queryable): Pick<SqliteConn, 'pragma'> => ({
    pragma: async (type, name, value) => (await runPragma(target, name, value)).get(type, 0),
  });
  const backupOn = (access: Access): Pick<SqliteConn, 'backup'> => ({
    backup: (path) => access.use(({ database, scheduler }) => backup(database, scheduler, path)),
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
