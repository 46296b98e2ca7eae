import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DbError } from '@rowkit/core';
import { messageOf, MigrationError, type Place } from '../errors.ts';
import {
  byVersion,
  type Direction,
  type Migration,
  type MigrationId,
  type SqlByEngine,
} from '../migration.ts';
import { decode } from './decode.ts';
import { parseFileName } from './file-name.ts';
import { normalize } from './script.ts';

const MAX_FILE_BYTES = 256 * 2 ** 20;
/** What a folder may hold before its first migration is written. */
const PLACEHOLDER = /^(\.|readme)/i;

interface Group extends MigrationId {
  readonly firstFile: string;
  readonly files: Record<Direction, Record<string, string>>;
}

/**
 * Reads the migrations in a folder, in order of version. Subfolders are not searched.
 *
 * @example
 * const source = await fromDirectory(new URL('migrations', import.meta.url));
 */
export async function fromDirectory(directory: string | URL): Promise<Migration[]> {
  const folder = directory instanceof URL ? fileURLToPath(directory) : directory;
  if (typeof folder !== 'string' || folder === '') {
    throw new DbError('config', 'fromDirectory takes the path or file URL of a folder');
  }
  const names = await readdir(folder).catch(unreadable('migrations folder', { file: folder }));
  const groups = groupFiles(names.sort().map((name) => join(folder, name)));
  if (groups.length === 0 && !names.every((name) => PLACEHOLDER.test(name))) {
    const message = 'this folder holds other files, but no migration such as 1-name.up.sql';
    throw new MigrationError('bad-file', message, { file: folder });
  }

  const migrations: Migration[] = [];
  for (const { version, name, files, firstFile } of groups) {
    const up = await readSql(version, files.up);
    if (up === undefined) {
      const message = 'this down file has no up file';
      throw new MigrationError('bad-file', message, { version, file: firstFile });
    }
    const down = await readSql(version, files.down);
    migrations.push({ version, name, up, ...(down !== undefined && { down }), files });
  }
  return migrations;
}

function groupFiles(paths: readonly string[]): Group[] {
  const groups = new Map<bigint, Group>();
  for (const file of paths) {
    const parsed = parseFileName(file);
    if (!parsed) continue;
    const { version, name, direction, engine } = parsed;
    const group = groups.get(version) ?? {
      version,
      name,
      firstFile: file,
      files: { up: {}, down: {} },
    };
    const rival = group.name === name ? group.files[direction][engine] : group.firstFile;
    if (rival !== undefined) {
      const message = `version ${version} is also used by ${rival}`;
      throw new MigrationError('duplicate', message, { version, file });
    }
    group.files[direction][engine] = file;
    groups.set(version, group);
  }
  return [...groups.values()].sort(byVersion);
}

async function readSql(
  version: bigint,
  files: Record<string, string>,
): Promise<string | SqlByEngine | undefined> {
  const texts: Record<string, string> = {};
  for (const [engine, file] of Object.entries(files)) {
    texts[engine] = await readText(file, { version, file });
  }
  return Object.keys(texts).every((key) => key === 'default') ? texts.default : texts;
}

async function readText(file: string, place: Place): Promise<string> {
  const stats = await stat(file).catch(unreadable('file', place));
  if (!stats.isFile()) throw new MigrationError('bad-file', 'this is not a file', place);
  if (stats.size > MAX_FILE_BYTES) {
    const message = 'a migration file may hold 256 MiB at most; split it';
    throw new MigrationError('bad-file', message, { ...place, kind: 'limit' });
  }
  return normalize(decode(await readFile(file).catch(unreadable('file', place)), place));
}

function unreadable(what: string, place: Place): (cause: NodeJS.ErrnoException) => never {
  return (cause) => {
    const message =
      cause.code === 'ENOENT' ? `no such ${what}` : `cannot read the ${what}: ${messageOf(cause)}`;
    throw new MigrationError('bad-file', message, { ...place, cause });
  };
}
