import { createHash } from 'node:crypto';
import { MigrationError, type Place } from '../errors.ts';

/** The SQL of one direction of a migration, ready to run. */
export interface Script {
  readonly text: string;
  readonly file: string | undefined;
  readonly transactional: boolean;
}

/** The comment by which a script opts out of its transaction. */
export const NO_TRANSACTION = '-- rowkit:no-transaction';

/** Where dbmate, goose and sql-migrate start the down half of a file. */
const FOREIGN_DOWN = /^--[ \t]*(migrate:|\+goose |\+migrate )down\b/im;

/** Drops byte-order marks at the start and ends all lines with LF, so every checkout runs alike. */
export function normalize(text: string): string {
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}

/** The checksum of normalized text. It is stored in databases, so it must never change. */
export function checksumOf(text: string): string {
  const isBlank = (at: number): boolean => ' \t\n'.includes(text.charAt(at));
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(start)) start++;
  while (start < end && isBlank(end - 1)) end--;
  return createHash('sha256').update(text.slice(start, end), 'utf8').digest('hex');
}

/** Normalizes `source` and reads its directives. */
export function toScript(source: string, place: Place): Script {
  const text = normalize(source);
  const refuse = (message: string, at: number): never => {
    const line = text.slice(0, at).split('\n').length;
    throw new MigrationError('bad-file', message, { ...place, line });
  };

  const foreign = FOREIGN_DOWN.exec(text);
  if (foreign) {
    const message = `the SQL after "${foreign[0]}" would run too; move it to a .down.sql file`;
    refuse(message, foreign.index);
  }
  let transactional = true;
  for (const { 0: blank, index } of text.matchAll(/\s+|--.*|\/\*[^]*?\*\//gy)) {
    const directive = /^--\s*rowkit\s*:\s*(\S*)/i.exec(blank)?.[1];
    if (directive === undefined) continue;
    if (directive.toLowerCase() !== 'no-transaction') {
      refuse(`unknown directive "${directive}"; the only one is ${NO_TRANSACTION}`, index);
    }
    transactional = false;
  }
  return { text, file: place.file, transactional };
}
