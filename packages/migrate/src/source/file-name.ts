import { basename } from 'node:path';
import { MigrationError } from '../errors.ts';
import {
  ENGINE_NAMES,
  toVersion,
  VERSION_RANGE,
  type Direction,
  type MigrationId,
  type SqlByEngine,
} from '../migration.ts';

/** What a file's name says of it. */
export interface FileName extends MigrationId {
  readonly direction: Direction;
  readonly engine: keyof SqlByEngine;
}

const ENGINES = ENGINE_NAMES.join('|');
const FORM = new RegExp(`^(\\d+)[-_](.+?)(?:\\.(up|down)(?:\\.(${ENGINES}))?)?\\.sql$`, 'i');
/** Read as a plain up, `1-a.down.mysql.sql` or `1-a.postgres.sql` would run where it must not. */
const MISPLACED_SUFFIX = new RegExp(`\\.(up|down|${ENGINES})\\b`, 'i');
/** Hidden files, and the lock and backup files of editors. */
const IGNORED = /^[.#~]/;
/** Also what Notepad or a stray space makes of such a name, which must not be passed over. */
const MEANT_AS_SQL = /\.sql\s*$|^\d.*\.sql\.txt$/i;

/** Reads the name of `file`. Gives nothing for a file that is not meant as a migration. */
export function parseFileName(file: string): FileName | undefined {
  const base = basename(file);
  if (IGNORED.test(base) || !MEANT_AS_SQL.test(base)) return undefined;
  const [, digits, name, direction = 'up', engine = 'default'] = FORM.exec(base) ?? [];
  if (name === undefined || MISPLACED_SUFFIX.test(name)) {
    const message =
      'the name must be <number>-<name>.up.sql, .down.sql or .sql; ' +
      `.up and .down may be followed by one of .${ENGINE_NAMES.join(', .')}`;
    throw new MigrationError('bad-file', message, { file });
  }
  const version = toVersion(digits);
  if (version === undefined) {
    throw new MigrationError('bad-file', `the number must be ${VERSION_RANGE}`, { file });
  }
  return {
    version,
    name: name.normalize(),
    direction: direction.toLowerCase() as Direction,
    engine: engine.toLowerCase() as FileName['engine'],
  };
}
