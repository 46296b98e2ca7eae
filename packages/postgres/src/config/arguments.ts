import { checkOptions, is, type Rules } from '@rowkit/core/driver';
import { configError } from './config-error.ts';

/** Reads `(url, options)` or `(options)`, and checks the options. */
export function readArguments<Options extends object>(
  target: string | Options | undefined,
  options: Options | undefined,
  rules: Rules,
): [url: string, options: Options] {
  checkOptions(options, rules, 'postgres');
  // A URL object has no keys of its own, so it would pass for empty options.
  if (typeof target === 'string' || target instanceof URL) {
    return [String(target), { ...options } as Options];
  }
  // An unset variable must not quietly lead to some other database.
  if (!is.object.test(target)) {
    throw configError('expected a PostgreSQL URL or options; give {} to use only PG* variables');
  }
  checkOptions(target, rules, 'postgres');
  return ['', { ...target, ...options } as Options];
}
