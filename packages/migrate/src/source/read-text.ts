import { readFile, stat } from 'node:fs/promises';
import { MigrationError, unreadable, type Place } from '../errors.ts';
import { decode } from './decode.ts';
import { normalize } from './script.ts';

const MAX_FILE_BYTES = 256 * 2 ** 20;

/** The normalized text of a file in a migrations folder. */
export async function readText(file: string, version?: bigint): Promise<string> {
  const place: Place = { file, version };
  const stats = await stat(file).catch(unreadable('file', place));
  if (!stats.isFile()) throw new MigrationError('bad-file', 'this is not a file', place);
  if (stats.size > MAX_FILE_BYTES) {
    const message = 'a migration file may hold 256 MiB at most; split it';
    throw new MigrationError('bad-file', message, { ...place, kind: 'limit' });
  }
  return normalize(decode(await readFile(file).catch(unreadable('file', place)), place));
}
