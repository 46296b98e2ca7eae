import { existsSync } from 'node:fs';
import { restore } from '../migrate.ts';
import { openDatabase } from './open-database.ts';
import { print, type OutputFlags } from './output.ts';
import { progressBar } from './progress-bar.ts';

/** `restore`. The file `-` is standard input. */
export async function restoreDump(
  file: string,
  flags: OutputFlags & { database: string },
): Promise<void> {
  const piped = file === '-';
  // The dump comes first, so that a mistake in its name creates no database.
  if (!piped && !existsSync(file)) throw new Error(`${file}: no such dump`);
  const db = await openDatabase(flags.database, 'create');
  const bar = progressBar('restoring', 'bytes');
  const start = performance.now();
  try {
    const { bytes } = await restore(db, piped ? process.stdin : file, {
      onProgress: ({ bytes, totalBytes }) => bar.update(bytes, totalBytes),
    }).finally(() => bar.stop());
    const duration = performance.now() - start;
    const name = piped ? 'standard input' : file;
    print(flags, { bytes, duration }, [`restored ${name} in ${(duration / 1000).toFixed(1)} s`]);
  } finally {
    await db.close();
  }
}
