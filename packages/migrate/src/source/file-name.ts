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
const FLYWAY_FORM = /^([VU])(\d+)__(.+)\.sql$/;
/** The forms of Flyway's that have no place in a row of whole numbers. */
const FLYWAY_REFUSALS: readonly (readonly [RegExp, string])[] = [
  [/^[VU]\d+([._]\d+)+__/, 'a version with several parts is not supported; give it a whole number'],
  [/^R__/, 'a repeatable migration is not supported; give each change to it a number of its own'],
  [
    /^B[\d._]+__/,
    'a baseline migration is not supported; remove it, or put it in place of those that it sums up',
  ],
];
/** Read as a plain up, `1-a.down.mysql.sql` or `1-a.postgres.sql` would run where it must not. */
const MISPLACED_SUFFIX = new RegExp(`\\.(up|down|${ENGINES})\\b`, 'i');
/** Hidden files, the lock and backup files of editors, and Go's tests. */
const IGNORED = /^[.#~]|_test\.go$/;
/** Also an engine's own ending, and what Notepad or a stray space makes of a name. */
const MEANT_AS_SQL =
  /\.sql\s*$|^V?\d.*\.(sql\.(txt|gz)|psql|pgsql|ddl|(up|down)(\.(sqlite3?|duckdb|postgres(ql)?|pg))?)$/i;
const TEMPLATE = /^(V?\d.*\.sql)\.(te?mpl|template|tpl|j2|erb)$/i;
const PROGRAM =
  /^(V?\d+[-_.]|R__).*(?<=\.)([cm]?[jt]s|go|py|rb|rs|java|kt|scala|groovy|cs|php|exs|pl|sh|ps1)$/i;
/** diesel dates a folder with dashes, and may add a count within the second. People omit the time. */
const DATED_FOLDER = /^(\d{4}-\d\d-\d\d)(?:-(\d\d-?\d\d(?:-?\d\d)?)(?:-(\d{4}))?)?(?:[-_](.*))?$/;
const NUMBERED_FOLDER = /^(\d+)(?:[-_](.*))?$/;

/** Whether the name is that of a hidden file, an editor's or a test. */
export function isIgnored(name: string): boolean {
  return IGNORED.test(name);
}

/** Whether the name is that of a versioned migration of Flyway's. */
export function isFlywayName(name: string): boolean {
  return /^[VU]\d[\d._]*__.*\.sql$/.test(name);
}

/** The name of the migration that a template stands for. Nothing if `name` is not a template's. */
export function renderedName(name: string): string | undefined {
  return TEMPLATE.exec(name)?.[1];
}

/** Reads the name of `file`. Gives nothing for a file that is not meant as a migration. */
export function parseFileName(file: string): FileName | undefined {
  const base = basename(file);
  const refuse = (message: string): never => {
    throw new MigrationError('bad-file', message, { file });
  };
  if (PROGRAM.test(base)) {
    refuse(
      'this looks like a migration, but only SQL can be run; write it as a .sql file, which may be empty if no database needs it any more',
    );
  }
  if (!MEANT_AS_SQL.test(base)) return undefined;
  for (const [form, message] of FLYWAY_REFUSALS) if (form.test(base)) refuse(message);

  const [, letter, number, title] = FLYWAY_FORM.exec(base) ?? [];
  const usual = letter ? `${number}_${title}${letter === 'U' ? '.down' : ''}.sql` : base;
  const [, digits = '', name, direction = 'up', engine = 'default'] = FORM.exec(usual) ?? [];
  if (name === undefined || MISPLACED_SUFFIX.test(name)) {
    return refuse(
      'the name must be <number>-<name>.up.sql, .down.sql or .sql; ' +
        `.up and .down may be followed by one of .${ENGINE_NAMES.join(', .')}`,
    );
  }
  return {
    ...idOf(digits, name, file),
    direction: direction.toLowerCase() as Direction,
    engine: engine.toLowerCase() as FileName['engine'],
  };
}

/** Reads the name of a folder that holds one migration. Gives nothing if it has no number. */
export function parseFolderName(folder: string): MigrationId | undefined {
  const base = basename(folder);
  const [, date, time = '', count = 0, title] = DATED_FOLDER.exec(base) ?? [];
  if (date) {
    const stamp = (date + time).replaceAll('-', '').padEnd(14, '0');
    // As more digits, the count would put this migration after every later one that has none.
    return idOf(BigInt(stamp) + BigInt(count), title || 'migration', folder);
  }
  const [, digits, name] = NUMBERED_FOLDER.exec(base) ?? [];
  return digits === undefined ? undefined : idOf(digits, name || 'migration', folder);
}

/** The id that the number and the name in the path `file` stand for. */
export function idOf(number: string | bigint, name: string, file: string): MigrationId {
  const version = toVersion(number);
  if (version !== undefined) return { version, name: name.normalize() };
  throw new MigrationError('bad-file', `the number must be ${VERSION_RANGE}`, { file });
}
