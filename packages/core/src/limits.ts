import { constants } from 'node:buffer';
import { DbError } from './errors.ts';

const MAX_NESTING = 256;

/** Throws `limit` past the deepest nesting. A value that contains itself ends here too. */
export function checkNesting(depth: number, what = 'a value'): void {
  if (depth <= MAX_NESTING) return;
  throw new DbError('limit', `${what} is nested more than ${MAX_NESTING} deep, or contains itself`);
}

/** Throws `limit` for text that no JavaScript string can hold. */
export function checkLength(length: number, what: string): void {
  if (length <= constants.MAX_STRING_LENGTH) return;
  throw new DbError('limit', `${what} is longer than JavaScript's longest string`);
}
