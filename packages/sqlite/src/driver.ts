import { DbError, type Pool, type Queryable, type Type } from '@rowkit/core';
import type { ConnectContext, Driver, Extras, SessionAccess } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import type { FileOptions, PragmaValue, SqliteConn } from './api.ts';
import { backup } from './backup.ts';
import { fileIdentity, openDatabase } from './database-file.ts';
import { dialect, ENGINE } from './dialect.ts';
import { Gate } from './gate.ts';
import { learnPragmas, pragmaText, runPragma, Settings } from './pragmas.ts';
import { SqliteSession } from './session.ts';
import { WriterQueue } from './writer-queue.ts';

type Access = SessionAccess<SqliteSession>;

/** The driver for one file, or for a database in memory. */
export function sqliteDriver(
  path: string | undefined,
  options: FileOptions,
): Driver<SqliteSession> {
  const { readOnly = false, busyTimeout = 5000, pragmas = {} } = options;
  const settings = new Settings();
  let first = true;

  const connect = async ({ statementCache, signal }: ConnectContext): Promise<SqliteSession> => {
    // If the file is removed under a pool, a new one in its place would split the writes.
    const create = first && !readOnly && options.create !== false;
    const database = await openDatabase(path, { readOnly, create });
    const gate = new Gate(database, WriterQueue.join(path && fileIdentity(path)), busyTimeout);
    const session = new SqliteSession(database, gate, settings, statementCache);
    const cancel = (): void => gate.cancel();
    signal.addEventListener('abort', cancel);
    try {
      await configure(database, gate, pragmas, create);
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
    connect,
    close: () => Promise.resolve(),
  };
}

async function configure(
  database: Database.Database,
  gate: Gate,
  pragmas: Readonly<Record<string, PragmaValue>>,
  mayBeNew: boolean,
): Promise<void> {
  // This is also the first read, which fails if the file is no database.
  const pages = await gate.enter(() => database.pragma('page_count', { simple: true }));
  await gate.enter(() => learnPragmas(database));
  const all: Record<string, PragmaValue> = { foreign_keys: true, synchronous: 'full', ...pragmas };
  // Last, since the page size of a file in WAL mode cannot change.
  if (mayBeNew && pages === 0 && !Object.keys(all).some((name) => /journal_mode$/i.test(name))) {
    all.journal_mode = 'wal';
  }
  for (const [name, value] of Object.entries(all)) {
    await gate.enter(() => database.exec(pragmaText(name, value)));
  }
}

function extrasOf(settings: Settings): Extras<SqliteSession> {
  const pragmaOn = (target: Queryable): Pick<SqliteConn, 'pragma'> => ({
    pragma: async (type, name, value) => (await runPragma(target, name, value)).get(type, 0),
  });
  const backupOn = (access: Access): Pick<SqliteConn, 'backup'> => ({
    backup: (path) => access.use(({ database, gate }) => backup(database, gate, path)),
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
