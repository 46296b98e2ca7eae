import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '@rowkit/core/driver';
import { configError } from './config-error.ts';
import type { Environment } from './keywords.ts';

/** Where libpq looks for one of the user's files, or `undefined` for a user with no home. */
export function userFile(env: Environment, unix: string, windows: string): string | undefined {
  if (process.platform === 'win32') return env.APPDATA && join(env.APPDATA, 'postgresql', windows);
  try {
    return join(env.HOME || homedir(), unix);
  } catch {
    return undefined;
  }
}

/** Reads the file that the parameter `name` gives, which must exist, or else `fallback` if it does. */
export async function readUserFile(
  name: string,
  given: string | undefined,
  fallback: string | undefined,
): Promise<Buffer | undefined> {
  const path = given || fallback;
  try {
    return path ? await readFile(path) : undefined;
  } catch (cause) {
    if (!given) return undefined;
    // Someone may have put a key itself where its path belongs.
    if (given.includes('-----BEGIN')) throw configError(`${name} must be the path of a file`);
    throw configError(`cannot read ${name}: ${messageOf(cause)}`, { cause });
  }
}
