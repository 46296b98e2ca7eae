import { readdir } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { DbError } from '@rowkit/core';
import { MigrationError, unreadable } from '../errors.ts';
import { byVersion, type Direction, type Migration, type SqlByEngine } from '../migration.ts';
import { findFiles, type SourceFile } from './find-files.ts';
import { readJournal } from './journal.ts';
import { checkOrder } from './tool-order.ts';

/** What a folder may hold before its first migration is written. */
const PLACEHOLDER = /^(\.|readme|meta$|migration_lock\.toml$)/i;

/** The files of one version. */
type Group = [SourceFile, ...SourceFile[]];

/**
 * Reads the migrations in a folder, in order of version. It may be laid out for another tool.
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
  const files = await findFiles(folder, names);
  if (files.length === 0 && !names.every((name) => PLACEHOLDER.test(name))) {
    const message = 'this folder holds other files, but no migration such as 1-name.up.sql';
    throw new MigrationError('bad-file', message, { file: folder });
  }
  const groups = groupFiles(files);
  checkOrder(files);
  const times = await readJournal(folder, files);
  return groups.map((group) => toMigration(group, times.get(group[0].version)));
}

function groupFiles(files: readonly SourceFile[]): Group[] {
  const groups = new Map<bigint, Group>();
  for (const each of files) {
    const { version, name, direction, engine, file } = each;
    const group = groups.get(version);
    if (!group) {
      groups.set(version, [each]);
      continue;
    }
    const rival = group.find((other) => other.direction === direction && other.engine === engine);
    if (rival || group[0].name !== name) {
      const message = rival
        ? `version ${version} is also used by ${rival.file}`
        : `it has the number of ${group[0].file}, but the names differ ("${name}" and "${group[0].name}"); give them one name, or two numbers`;
      throw new MigrationError('duplicate', message, { version, file });
    }
    group.push(each);
  }
  return [...groups.values()].sort(([a], [b]) => byVersion(a, b));
}

function toMigration(group: Group, journalTime: number | undefined): Migration {
  const [{ version, name, file }] = group;
  const byEngine = (direction: Direction, field: 'text' | 'file'): SqlByEngine =>
    Object.fromEntries(
      group
        .filter((each) => each.direction === direction)
        .map((each) => [each.engine, each[field]]),
    );
  const sqlOf = (direction: Direction): string | SqlByEngine | undefined => {
    const texts = byEngine(direction, 'text');
    return Object.keys(texts).every((key) => key === 'default') ? texts.default : texts;
  };

  const [up, down] = [sqlOf('up'), sqlOf('down')];
  if (up === undefined) {
    throw new MigrationError('bad-file', 'this down file has no up file', { version, file });
  }
  const bare = group.filter((each) => each.bare).map(({ direction }) => direction);
  return {
    version,
    name,
    up,
    ...(down !== undefined && { down }),
    ...(bare.length > 0 && { noTransaction: bare }),
    ...(journalTime !== undefined && { journalTime }),
    files: { up: byEngine('up', 'file'), down: byEngine('down', 'file') },
  };
}
