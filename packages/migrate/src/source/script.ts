import { createHash } from 'node:crypto';
import type { MigrationError } from '../errors.ts';

/** The SQL of one direction of a migration, ready to run. */
export interface Script {
  readonly text: string;
  readonly file: string | undefined;
  /** How many lines of the file come before `text`. */
  readonly linesBefore: number;
  readonly transactional: boolean;
  /** Why it cannot be run, which is no fault in one that has been applied. */
  readonly fault: MigrationError | undefined;
}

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
