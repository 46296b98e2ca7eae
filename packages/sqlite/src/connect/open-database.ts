import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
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

function driverVersion(): string {
  // A CommonJS bundle has `require`, and no `import.meta`.
  const manifest: unknown = import.meta.url
    ? createRequire(import.meta.url)('better-sqlite3/package.json')
    : // eslint-disable-next-line @typescript-eslint/no-require-imports
      require('better-sqlite3/package.json');
  return (manifest as { version: string }).version;
}

async function loadDriver(): Promise<typeof Database> {
  try {
    const version = driverVersion();
    const isNode = !process.versions.bun && !process.versions.deno;
    if (!isNode && parseInt(version) < 13) {
      throw new Error(`version ${version} runs only on Node; install better-sqlite3@13`);
    }
    // Loading that one would crash the process.
    if (parseInt(version) >= 13 && parseInt(process.versions.node) < 22) {
      throw new Error(`version ${version} needs Node 22; install better-sqlite3@12`);
    }
    const loaded = (await import('better-sqlite3')).default;
    // Its native part, which may be missing or built for another Node, is loaded on first use.
    new loaded(':memory:').close();
    return loaded;
  } catch (cause) {
    throw new DbError('config', `cannot load better-sqlite3: ${messageOf(cause)}`, { cause });
  }
}

let driver: typeof Database | undefined;

/** Opens a file, or a database in memory, that never waits for a lock. */
export async function openDatabase(
  path: string | undefined,
  { readOnly, create }: { readOnly: boolean; create: boolean },
): Promise<Database.Database> {
  driver ??= await loadDriver();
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
