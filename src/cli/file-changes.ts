import { watch, type FSWatcher } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** An editor saves a file in several steps. */
const SETTLE = 50;

/**
 * Yields at once, and again whenever a file under `paths` that `matters` has changed, or a folder
 * has. Changes that come meanwhile are gathered into one. It ends when `signal` is aborted.
 */
export async function* fileChanges(
  paths: readonly string[],
  matters: (file: string) => boolean,
  signal: AbortSignal,
): AsyncGenerator<void, void> {
  while (!signal.aborted) {
    // Folders are listed anew each time, since a recursive watch would enter node_modules.
    const watchers: FSWatcher[] = [];
    let wake!: () => void;
    const changed = new Promise<void>((done) => (wake = done));
    signal.addEventListener('abort', wake);
    try {
      const folders = new Set((await Promise.all(paths.map(foldersAt))).flat());
      for (const folder of folders) {
        const onChange = async (name: string | null): Promise<void> => {
          const path = join(folder, name ?? '');
          const isFolder = (await stat(path).catch(() => undefined))?.isDirectory();
          if (matters(path) || folders.has(path) || (isFolder && isWatched(name ?? ''))) wake();
        };
        watchers.push(watch(folder, (_, name) => void onChange(name)).on('error', wake));
      }
      yield;
      if (!signal.aborted) await changed;
    } catch (error) {
      // A folder went away between its listing and its watch.
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    } finally {
      signal.removeEventListener('abort', wake);
      for (const watcher of watchers) watcher.close();
    }
    await sleep(SETTLE);
  }
}

function isWatched(folder: string): boolean {
  return folder !== 'node_modules' && !folder.startsWith('.');
}

/** A folder and all those under it. For anything else, the nearest folder above. */
async function foldersAt(given: string): Promise<string[]> {
  let path = resolve(given);
  const entries = await readdir(path, { withFileTypes: true }).catch(() => undefined);
  if (!entries) {
    do path = dirname(path);
    while (!(await stat(path).catch(() => undefined))?.isDirectory());
    return [path];
  }
  const inner = entries.filter((entry) => entry.isDirectory() && isWatched(entry.name));
  return [
    path,
    ...(await Promise.all(inner.map(({ name }) => foldersAt(join(path, name))))).flat(),
  ];
}
