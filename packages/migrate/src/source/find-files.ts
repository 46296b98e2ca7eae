import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { MigrationError, unreadable } from '../errors.ts';
import type { Direction } from '../migration.ts';
import {
  idOf,
  isFlywayName,
  isIgnored,
  parseFileName,
  parseFolderName,
  renderedName,
  type FileName,
} from './file-name.ts';
import { checkPlaceholders, readFlywaySettings } from './flyway-settings.ts';
import { fromEvolution } from './from-evolution.ts';
import { readScript, readText } from './read-text.ts';

/** One file of a migration, read. */
export interface SourceFile extends FileName {
  readonly file: string;
  readonly text: string;
  /** Whether a settings file beside it says that it runs outside a transaction. */
  readonly bare: boolean;
}

/** The files in a migration's own folder, as Prisma and diesel name them. */
const INNER_FILES: Readonly<Record<string, Direction>> = {
  'migration.sql': 'up',
  'up.sql': 'up',
  'down.sql': 'down',
};
const DIESEL_OPT_OUT = /^[ \t]*"?run_in_transaction"?[ \t]*=[ \t]*false\b/m;
const MYBATIS_UNDO = /^[ \t]*--[ \t]*\/\/.*@UNDO/im;
/** What MyBatis keeps among its migrations, and does not run with them. */
const MYBATIS_EXTRAS = ['bootstrap.sql', 'onabort.sql'];

/** Reads every migration file among `names`. Throws for what looks like one and cannot be run. */
export async function findFiles(folder: string, names: readonly string[]): Promise<SourceFile[]> {
  const found: SourceFile[] = [];
  const extras: string[] = [];
  const isFlyway = names.some(isFlywayName);
  for (const name of names.filter((each) => !isIgnored(each)).sort()) {
    const path = join(folder, name);
    const isFolder = (await stat(path).catch(() => undefined))?.isDirectory();
    if (isFolder && isFlyway) await refuseNested(path);
    if (isFolder) found.push(...(await readSubfolder(path)));
    else if (MYBATIS_EXTRAS.includes(name)) extras.push(path);
    else found.push(...(await readLoose(path, name, names)));
  }
  // Anywhere else they are refused, like any other SQL file that has no number.
  if (!found.some(({ text }) => extras.length > 0 && MYBATIS_UNDO.test(text)))
    extras.forEach(parseFileName);
  return found;
}

async function readLoose(
  file: string,
  name: string,
  siblings: readonly string[],
): Promise<SourceFile[]> {
  const rendered = renderedName(name);
  if (rendered !== undefined && !siblings.includes(rendered)) {
    const message = `this looks like a migration, but no template is filled in; write ${rendered} beside it`;
    throw new MigrationError('bad-file', message, { file });
  }
  const digits = /^(\d+)\.sql$/i.exec(name)?.[1];
  const evolution = digits && fromEvolution(await readText(file));
  if (digits && evolution) {
    const id = idOf(digits, 'evolution', file);
    return [{ ...id, direction: 'up', engine: 'default', file, text: evolution, bare: false }];
  }
  const parsed = parseFileName(file);
  if (!parsed) return [];
  const text = await readScript(file, parsed.version);
  const settings = siblings.includes(`${name}.conf`)
    ? await readFlywaySettings(`${file}.conf`)
    : undefined;
  if (isFlywayName(name)) checkPlaceholders(file, text, settings);
  return [{ ...parsed, file, text, bare: settings?.get('executeintransaction') === 'false' }];
}

/** Flyway also runs what it finds in subfolders, so those must not be passed over. */
async function refuseNested(folder: string): Promise<void> {
  const paths = await readdir(folder, { recursive: true }).catch(
    unreadable('folder', { file: folder }),
  );
  const nested = paths.sort().find((path) => isFlywayName(basename(path)));
  if (nested === undefined) return;
  const message =
    'Flyway runs the migrations in subfolders too, and rowkit does not; move it beside the others, or out of their folder';
  throw new MigrationError('bad-file', message, { file: join(folder, nested) });
}

async function readSubfolder(folder: string): Promise<SourceFile[]> {
  const id = parseFolderName(folder);
  const refuse = (message: string, file = folder): never => {
    throw new MigrationError('bad-file', message, { version: id?.version, file });
  };
  const names: string[] = await readdir(folder).catch(
    id ? unreadable('folder', { file: folder }) : () => [],
  );
  const scripts = names.filter((name) => /\.sql$/i.test(name) && !isIgnored(name)).sort();
  const isMigration = scripts.some((name) => INNER_FILES[name.toLowerCase()]);
  if (!id) {
    return isMigration
      ? refuse('this folder holds a migration, so its name must be <number>_<name>')
      : [];
  }
  const expected = 'migration.sql or up.sql, and perhaps down.sql';
  if (!isMigration) refuse(`a numbered folder is a migration, and must hold ${expected}`);

  const bare =
    names.includes('metadata.toml') &&
    DIESEL_OPT_OUT.test(await readText(join(folder, 'metadata.toml')));
  const found: SourceFile[] = [];
  for (const name of scripts) {
    const file = join(folder, name);
    const direction =
      INNER_FILES[name.toLowerCase()] ??
      refuse(`this would not be run; the folder may hold only ${expected}`, file);
    const text = await readScript(file, id.version);
    found.push({ ...id, direction, engine: 'default', file, text, bare });
  }
  return found;
}
