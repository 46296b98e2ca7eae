import type { PoolOptions } from '@rowkit/core';
import { is, type Rules } from '@rowkit/core/driver';
import type { DuckdbConn } from './handles.ts';

/** The value of one of DuckDB's settings. */
export type Setting = string | number | boolean | readonly string[];

/** How the database is opened. */
export interface DatabaseOptions {
  /** `read-only` lets several processes open the file. Default `automatic`, which is read-write. */
  accessMode?: 'automatic' | 'read-only' | 'read-write' | undefined;
  /** Whether SQL may read and write other files, and load extensions. Default true. */
  externalAccess?: boolean | undefined;
  /** DuckDB's own settings, such as `threads` and `memory_limit`. `TimeZone` defaults to UTC. */
  settings?: Readonly<Record<string, Setting | undefined>> | undefined;
}

/** Options of `open`. `connect` takes those that are not about a pool. */
export interface DuckdbOptions extends PoolOptions<DuckdbConn>, DatabaseOptions {}

function isSetting(value: unknown): boolean {
  if (Array.isArray(value)) return value.every((item) => is.string.test(item) && isSetting(item));
  if (typeof value === 'string') return !value.includes('\0');
  return value === undefined || typeof value === 'number' || typeof value === 'boolean';
}

/** What each of {@link DatabaseOptions} must be. */
export const databaseRules: Rules = {
  accessMode: is.oneOf('automatic', 'read-only', 'read-write'),
  externalAccess: is.boolean,
  settings: {
    expected: 'an object of strings, numbers, booleans or arrays of strings',
    test: (value) => is.object.test(value) && Object.values(value as object).every(isSetting),
  },
};
