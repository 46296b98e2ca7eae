import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';

/** The ending of a file that may hold queries. */
export const SOURCE_ENDING = /\.[cm]?[jt]sx?$/;

/** Whether a search enters a folder of this name. */
export function isSearched(folder: string): boolean {
  return folder !== 'node_modules' && !folder.startsWith('.');
}

/** The JavaScript and TypeScript files among `paths` and under them, in full and in order. */
export async function sourceFiles(paths: readonly string[]): Promise<string[]> {
  const files = new Set<string>();
  const search = async (folder: string): Promise<void> => {
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) {
        if (isSearched(entry.name)) await search(path);
      } else if (SOURCE_ENDING.test(entry.name) && !/\.d\.[cm]?ts$/.test(entry.name)) {
        // An editor's lock file is a link that leads nowhere.
        if (entry.isFile() || (await stat(path).catch(() => undefined))?.isFile()) files.add(path);
      }
    }
  };
  for (const path of paths) {
    const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
      throw error.code === 'ENOENT' ? new Error(`${path} does not exist`) : error;
    });
    if (found.isDirectory()) await search(resolve(path));
    else if (SOURCE_ENDING.test(path)) files.add(resolve(path));
    else throw new Error(`${path} is no folder, and no JavaScript or TypeScript file`);
  }
  return [...files].sort();
}
