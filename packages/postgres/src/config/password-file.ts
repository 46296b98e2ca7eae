import { readFile, stat } from 'node:fs/promises';
import { DbError } from '@rowkit/core';

const FIELD = String.raw`((?:[^:\\]|\\.)*)`;
const ENTRY = new RegExp(`^(?!#)${Array(5).fill(FIELD).join(':')}`);

function unescape(field = ''): string {
  return field.replace(/\\(.)/g, '$1');
}

/** The password of the first line of a `.pgpass` file that matches, if there is one. */
export async function passwordFromFile(
  path: string,
  wanted: readonly [host: string, port: string, database: string, user: string],
): Promise<string | undefined> {
  const file = await stat(path).catch(() => undefined);
  if (!file?.isFile()) return undefined;
  if (process.platform !== 'win32' && file.mode & 0o077) {
    const problem = `${path} is ignored because others have access to it; run chmod 600 on it`;
    throw new DbError('denied', `the server asks for a password, and ${problem}`);
  }
  const text = await readFile(path, 'utf8').catch(() => '');
  for (const line of text.split(/\r?\n/)) {
    const fields = ENTRY.exec(line)?.slice(1);
    if (fields && wanted.every((value, i) => fields[i] === '*' || unescape(fields[i]) === value)) {
      return unescape(fields[4]);
    }
  }
  return undefined;
}
