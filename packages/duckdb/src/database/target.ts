import { readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { DbError } from '@rowkit/core';

const MAX_LINKS = 40;

function invalid(message: string): never {
  throw new DbError('config', message, { engine: 'duckdb' });
}

/** The path with all links followed, also where the file itself does not exist yet. */
function realPath(path: string, links = 0): string {
  try {
    return realpathSync.native(path);
  } catch {
    // The file is new, or out of reach; DuckDB reports the latter.
  }
  let folder: string;
  try {
    folder = realpathSync.native(dirname(path));
  } catch {
    return isAbsolute(path) ? path : process.cwd() + sep + path;
  }
  try {
    const link = readlinkSync(path);
    if (links < MAX_LINKS)
      return realPath(isAbsolute(link) ? link : folder + sep + link, links + 1);
  } catch {
    // It is no link.
  }
  return join(folder, basename(path));
}

/** The real path of the file that a target names; `undefined` for a database in memory. */
export function pathOf(target: unknown): string | undefined {
  if (typeof target !== 'string') invalid('the target must be a string, such as duckdb:app.duckdb');
  const scheme = /^duckdb:(\/\/)?/i.exec(target)?.[0] ?? '';
  const path = target.slice(scheme.length);
  if (path === ':memory:') return undefined;
  if (path === '' || path.includes('\0') || /^(:memory:|[a-z][a-z\d+.-]+:)/i.test(path)) {
    invalid('a DuckDB target is a path, duckdb:<path>, :memory: or duckdb::memory:');
  }
  if (/\?\w+=/.test(path)) invalid('a DuckDB target takes no ?parameters; pass them as options');
  return realPath(path);
}
