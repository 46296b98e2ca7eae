import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { HEADER } from './module-source.ts';

/** How the file `out` stands to `source`. It throws for a file that someone else wrote. */
export async function moduleState(
  out: string,
  source: string,
): Promise<'fresh' | 'stale' | 'missing'> {
  const existing = await readFile(out, 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return '';
    throw error;
  });
  if (existing.trim() === '') return 'missing';
  if (!existing.includes(HEADER)) {
    throw new Error(`${out} was not written by rowkit types; remove it, or name another file`);
  }
  return withoutStyle(existing) === withoutStyle(source) ? 'fresh' : 'stale';
}

/** Git may change line endings, and prettier the semicolons even of a statement that it ignores. */
function withoutStyle(source: string): string {
  return source.replace(/^\uFEFF/, '').replace(/;?\r?\n/g, '\n');
}

/** Replaces the module in one step, unless it is fresh. Says whether it wrote. */
export async function writeModule(out: string, source: string): Promise<boolean> {
  if ((await moduleState(out, source)) === 'fresh') return false;
  const temporary = `${out}.${process.pid}.tmp`;
  await mkdir(dirname(out), { recursive: true });
  try {
    await writeFile(temporary, source);
    await rename(temporary, out);
  } finally {
    await rm(temporary, { force: true });
  }
  return true;
}
