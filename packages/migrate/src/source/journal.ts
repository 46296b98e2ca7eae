import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { MigrationError } from '../errors.ts';
import type { SourceFile } from './find-files.ts';
import { readText } from './read-text.ts';

interface JournalEntry {
  readonly tag: string;
  readonly when: number;
}

/**
 * The time that Drizzle's journal gives each version, if the folder has one. Drizzle runs what the
 * journal lists, in that order, so the files must agree with it up to its last entry.
 */
export async function readJournal(
  folder: string,
  files: readonly SourceFile[],
): Promise<Map<bigint, number>> {
  const times = new Map<bigint, number>();
  const journal = join(folder, 'meta', '_journal.json');
  if (!existsSync(journal)) return times;
  const refuse = (message: string, file = journal): never => {
    throw new MigrationError('bad-file', message, { file });
  };

  const entries =
    entriesOf(await readText(journal)) ??
    refuse('this is not JSON with entries that each have a tag and a when');
  const versions = new Map(files.map(({ file, version }) => [basename(file).normalize(), version]));
  let last = -1n;
  for (const { tag, when } of entries) {
    const version =
      versions.get(`${tag}.sql`.normalize()) ?? refuse(`it lists ${tag}.sql, which is missing`);
    if (version <= last)
      refuse(`it lists ${tag} after a higher number; renumber the files in its order`);
    times.set((last = version), when);
  }
  const stray = files.find(({ version }) => version < last && !times.has(version));
  if (stray)
    refuse(
      `${journal} passes over this file, so Drizzle never ran it; remove it, or renumber it to come last`,
      stray.file,
    );
  return times;
}

function entriesOf(json: string): JournalEntry[] | undefined {
  try {
    const { entries } = JSON.parse(json) as { entries: JournalEntry[] };
    return entries.every(({ tag, when }) => typeof tag === 'string' && typeof when === 'number')
      ? entries
      : undefined;
  } catch {
    return undefined;
  }
}
