import { DbError } from '@rowkit/core';
import type { Engines } from './engines.ts';

/** In order: a scheme wins over a file's ending. */
const PATTERNS: readonly (readonly [RegExp, keyof Engines])[] = [
  [/^postgres(ql)?:\/\//i, 'postgres'],
  [/^duckdb:/i, 'duckdb'],
  [/^(sqlite|file):/i, 'sqlite'],
  [/^(?!\w+:\/\/).*\.duckdb$/is, 'duckdb'],
  [/^(?!\w+:\/\/).*\.(db|sqlite3?)$/is, 'sqlite'],
];

/** The engine that a URL or a path names, or a `config` error. */
export function engineOf(target: unknown): keyof Engines {
  const text = target instanceof URL ? target.href : target;
  const engine = typeof text === 'string' && PATTERNS.find(([pattern]) => pattern.test(text))?.[1];
  if (engine) return engine;
  // The target itself is not shown, since it may hold a password.
  const scheme = typeof text === 'string' && /^(\w+):\/\//.exec(text)?.[1];
  let problem = scheme ? `no engine has the scheme ${scheme}:` : 'the target names no engine';
  if (typeof text !== 'string' || text === '') problem = 'the target is missing, or is no string';
  const forms =
    'sqlite:app.db, sqlite::memory:, duckdb:app.duckdb, duckdb::memory: or postgres://…';
  throw new DbError('config', `${problem}; write ${forms}`);
}
