import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { print, type OutputFlags } from './output.ts';

const LAST_VERSION = 2n ** 64n - 1n;

/** A name that is safe in a file name on every system. */
export function slugOf(words: string): string {
  return (words.normalize().match(/[\p{L}\p{M}\p{N}_]+/gu) ?? []).join('-');
}

/** Writes an up and a down file that come after all others in the folder. */
export async function newMigration(
  name: string,
  flags: OutputFlags & { migrations: string; dryRun?: boolean },
): Promise<void> {
  const { migrations: folder, dryRun } = flags;
  const version = await nextVersion(folder);
  const up = join(folder, `${version}-${name}.up.sql`);
  const down = join(folder, `${version}-${name}.down.sql`);
  if (!dryRun) {
    await mkdir(folder, { recursive: true });
    await writeFile(down, `-- Undo ${name}\n`, { flag: 'wx' });
    await writeFile(up, `-- ${name}\n`, { flag: 'wx' });
  }
  const verb = dryRun ? 'would create' : 'created';
  print(flags, { version, name, up, down }, [`${verb} ${up}`, `${verb} ${down}`]);
}

/** The time in UTC as `YYYYMMDDHHMMSS`, or more where the folder has got that far. */
async function nextVersion(folder: string): Promise<bigint> {
  const files = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw error;
  });
  let version = BigInt(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  for (const file of files) {
    const taken = BigInt(/^V?(\d+)(?:[-_][^.]*|[-_].*\.sql)$/i.exec(file)?.[1] ?? 0);
    if (taken >= version) version = taken + 1n;
  }
  if (version > LAST_VERSION) throw new Error(`${folder} already has the highest possible number`);
  return version;
}
