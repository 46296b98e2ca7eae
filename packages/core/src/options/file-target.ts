import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DbError } from '../errors.ts';

/**
 * The absolute path that a target names, or `undefined` for `:memory:`. The target is a plain
 * path or starts with one of `schemes`. Only `file:` and the `scheme://` forms are percent-decoded.
 */
export function fileOf(
  target: unknown,
  engine: string,
  schemes: readonly string[],
): string | undefined {
  const refuse = (problem: string): never => {
    throw new DbError('config', `${problem}; write ${engine}:path or ${engine}::memory:`, {
      engine,
    });
  };
  const text = target instanceof URL ? target.href : target;
  if (typeof text !== 'string') return refuse('the target must be a string');
  // One letter is a Windows drive.
  const [prefix = '', scheme, slashes] = /^([a-z][a-z\d+.-]+):(\/\/)?/i.exec(text) ?? [];
  const known = scheme !== undefined && schemes.includes(scheme.toLowerCase());
  if (!known && (slashes || /^(sqlite|duckdb|postgres|postgresql)$/i.test(scheme ?? ''))) {
    refuse(`a ${scheme}: URL is no ${engine} database`);
  }
  let path = known ? text.slice(prefix.length) : text;
  if (known && /\?\w+=/.test(path)) refuse('the URL takes no ?parameters, so pass them as options');
  if (path === ':memory:' || (slashes && path === '/:memory:')) return undefined;
  if (path === '' || path.includes('\0')) refuse('the target names no file');
  if (known && (slashes || scheme.toLowerCase() === 'file')) {
    try {
      path = /^file:\/\//i.test(text) ? fileURLToPath(text) : decodeURIComponent(path);
    } catch {
      refuse('the URL is not valid');
    }
  }
  return resolve(path);
}
