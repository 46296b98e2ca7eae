import { readFile, stat } from 'node:fs/promises';
import { MigrationError, unreadable, type Place } from '../errors.ts';
import { decode } from './decode.ts';
import { normalize } from './script.ts';

const MAX_FILE_BYTES = 256 * 2 ** 20;

/** The normalized text of a file in a migrations folder. */
export async function readText(file: string): Promise<string> {
  return normalize(await readDecoded(file));
}

/**
 * The text of a migration. It is normalized unless it has a lone CR or line endings of two kinds,
 * as another tool's hash of such a file cannot be worked out from the normalized text.
 */
export async function readScript(file: string, version: bigint): Promise<string> {
  const text = await readDecoded(file, version);
  const uneven = text.includes('\r') && /\r(?!\n)|(?<!\r)\n/.test(text);
  return uneven ? text.replace(/^\uFEFF+/, '') : normalize(text);
}

async function readDecoded(file: string, version?: bigint): Promise<string> {
  const place: Place = { file, version };
  const stats = await stat(file).catch(unreadable('file', place));
  if (!stats.isFile()) throw new MigrationError('bad-file', 'this is not a file', place);
  if (stats.size > MAX_FILE_BYTES) {
    const message = 'a migration file may hold 256 MiB at most; split it';
    throw new MigrationError('bad-file', message, { ...place, kind: 'limit' });
  }
  return decode(await readFile(file).catch(unreadable('file', place)), place);
}
