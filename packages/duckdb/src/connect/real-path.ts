import { readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

const MAX_LINKS = 40;

function attempt(find: (path: string) => string, path: string): string | undefined {
  try {
    return find(path);
  } catch {
    return undefined;
  }
}

/** An absolute path with all links followed, also where the file itself does not exist yet. */
export function realPath(path: string, links = 0): string {
  const existing = attempt(realpathSync.native, path);
  if (existing !== undefined) return existing;
  const folder = attempt(realpathSync.native, dirname(path));
  if (folder === undefined) return path;
  const link = links < MAX_LINKS ? attempt(readlinkSync, path) : undefined;
  if (link === undefined) return join(folder, basename(path));
  return realPath(resolve(folder, link), links + 1);
}
