import { DbError } from '../errors.ts';

/** Quotes an identifier, with a dot between its parts. */
export function quoteName(...parts: readonly string[]): string {
  if (parts.length === 0) throw new DbError('bind', 'a name needs at least one part');
  return parts
    .map((part) => {
      if (typeof part !== 'string' || part === '' || part.includes('\0') || !part.isWellFormed()) {
        throw new DbError(
          'bind',
          'a name must be a non-empty string without NUL or lone surrogate',
        );
      }
      return `"${part.replaceAll('"', '""')}"`;
    })
    .join('.');
}
