import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fromDirectory, type Migration } from '../migrate.ts';
import { counted, print, type OutputFlags } from './output.ts';

const HEADER = '// Written by `rowkit migrate embed`. Edit the .sql files, and run it again.';

/** Writes the folder's migrations as a module, to `file` or else to standard output. */
export async function embed(
  file: string | undefined,
  flags: OutputFlags & { migrations: string; dryRun?: boolean },
): Promise<void> {
  const migrations = await fromDirectory(flags.migrations);
  const count = migrations.length;
  const module = toModule(migrations);
  if (file === undefined) return print(flags, { count, module }, [module]);

  const existing = await readFile(file, 'utf8').catch(() => '');
  if (existing.trim() !== '' && !existing.includes(HEADER)) {
    throw new Error(`${file} was not written by embed; remove it, or name another file`);
  }
  if (!flags.dryRun) {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, `${module}\n`);
  }
  const verb = flags.dryRun ? 'would write' : 'wrote';
  print(flags, { count, file }, [`${verb} ${counted(count)} to ${file}`]);
}

function toModule(migrations: readonly Migration[]): string {
  const items = migrations.flatMap(({ version, name, up, down, noTransaction, journalTime }) => [
    '  {',
    `    version: ${version}n,`,
    `    name: ${JSON.stringify(name)},`,
    `    up: ${JSON.stringify(up)},`,
    ...Object.entries({ down, noTransaction, journalTime }).flatMap(([key, value]) =>
      value === undefined ? [] : `    ${key}: ${JSON.stringify(value)},`,
    ),
    '  },',
  ]);
  return [
    HEADER,
    "import type { Migration } from 'rowkit/migrate';",
    '',
    'export const migrations: Migration[] = [',
    ...items,
    '];',
    '',
    'export default migrations;',
  ].join('\n');
}
