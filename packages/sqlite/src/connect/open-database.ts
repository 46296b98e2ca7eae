import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { codeOf } from '../errors.ts';

/** The same for every path that leads to one file. */
export function fileIdentity(path: string): string {
  const { dev, ino } = statSync(path, { bigint: true });
  return `${dev}:${ino}`;
}

/** better-sqlite3 trims a name, and would open another file. */
export function checkFileName(path: string): string {
  if (path === path.trim()) return path;
  throw new DbError('config', "a SQLite file's name cannot end in white space");
}

/** Opens a file, or a database in memory, that never waits for a lock. */
export function openDatabase(
  driver: typeof Database,
  path: string | undefined,
  { readOnly, create }: { readOnly: boolean; create: boolean },
): Database.Database {
  if (path === undefined) {
    if (readOnly) throw new DbError('config', 'a :memory: database cannot be readOnly');
    return new driver(':memory:', { timeout: 0 });
  }
  if (!existsSync(create ? dirname(path) : path)) {
    const missing = create ? 'its folder does not exist' : 'the file does not exist';
    throw new DbError('not-found', `cannot open ${path}: ${missing}`, { code: 'SQLITE_CANTOPEN' });
  }
  try {
    // Not `fileMustExist`, which would also keep ATTACH from creating a file.
    return new driver(checkFileName(path), { readonly: readOnly, timeout: 0 });
  } catch (cause) {
    if (cause instanceof DbError) throw cause;
    const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
    const message = `cannot open ${path}: ${isFolder ? 'it is a folder' : messageOf(cause)}`;
    throw new DbError('connection', message, { code: codeOf(cause), cause });
  }
}
