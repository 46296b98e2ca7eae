import { rm } from 'node:fs/promises';
import { copy as copyOpen, type CopyOptions, type CopyResult } from '@rowkit/copy';
import { DbError, t, type Conn, type Pool } from '@rowkit/core';
import { connect } from './open.ts';
import { engineOf } from './target.ts';

/** A URL or a path as `open` takes it, or a pool or a connection that is open. */
type Database = string | URL | Pool | Conn;

/** Each engine's file, and those that it may keep beside it. */
const FILES = {
  sqlite: {
    path: "select file from pragma_database_list where name = 'main'",
    endings: ['', '-wal', '-shm', '-journal'],
  },
  duckdb: {
    path: 'select path from duckdb_databases() where database_name = current_database()',
    endings: ['', '.wal'],
  },
};

/**
 * Copies the tables of one database to another, of any engine: one snapshot, all of it or nothing.
 * A target's file is created if it is missing.
 *
 * @example
 * const { tables, skipped } = await copy('app.db', 'postgres://localhost/app');
 */
export async function copy(
  source: Database,
  target: Database,
  options: CopyOptions = {},
): Promise<CopyResult> {
  if (isLocation(source)) {
    // The source comes first, so that a mistake in it creates no target.
    const opened = await openExisting(source, true);
    return await copy(opened, target, options).finally(() => opened.close());
  }
  if (!isLocation(target)) return await copyOpen(source, target, options);

  const engine = engineOf(target);
  const dryRun = options?.dryRun === true;
  const existing = await openExisting(target, dryRun).catch((error: unknown) => {
    if (engine !== 'postgres' && error instanceof DbError && error.kind === 'not-found') return;
    throw error;
  });
  if (existing) return await copyOpen(source, existing, options).finally(() => existing.close());

  const { path, endings } = FILES[engine as keyof typeof FILES];
  const created = await connect(dryRun ? `${engine}::memory:` : target);
  const file = await created.one(t.text.orNull, path);
  let result: CopyResult | undefined;
  try {
    return (result = await copyOpen(source, created, options));
  } finally {
    await created.close();
    if (file && !result) await Promise.all(endings.map((end) => rm(file + end, { force: true })));
  }
}

function isLocation(database: Database): database is string | URL {
  return typeof database !== 'object' || database instanceof URL;
}

/** Opens a database, and creates no file. */
async function openExisting(location: string | URL, readOnly: boolean): Promise<Conn> {
  const engine = engineOf(location);
  if (engine === 'postgres' || /^\w+::memory:$/.test(String(location))) return connect(location);
  if (engine === 'sqlite') return connect(location, { create: false, readOnly });
  try {
    // This is the one mode in which DuckDB creates no file.
    const conn = await connect(location, { accessMode: 'read-only' });
    if (readOnly) return conn;
    await conn.close();
  } catch (error) {
    // This process has the file open for writing, and must go on sharing it.
    if (!(error instanceof DbError && error.kind === 'config')) throw error;
  }
  return connect(location);
}
