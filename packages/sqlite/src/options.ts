import type { ConnOptions, PoolOptions } from '@rowkit/core';
import { is, type Rules } from '@rowkit/core/driver';
import type { SqliteConn } from './handles.ts';
import type { PragmaValue } from './pragmas/pragma-text.ts';

/** How a SQLite file is opened. */
export interface FileOptions {
  readOnly?: boolean | undefined;
  /** Whether a missing file is created. Default true, unless `readOnly`. */
  create?: boolean | undefined;
  /** The longest wait for a lock, in milliseconds. Default 5000. */
  busyTimeout?: number | undefined;
  /** Set on every connection, in order. */
  pragmas?: Readonly<Record<string, PragmaValue>> | undefined;
  /** Whether commits share their syncs, off the main thread. For a file in WAL mode. Default false. */
  groupCommit?: boolean | undefined;
  /** Whether each connection runs in a worker thread, so that no statement blocks. Default false. */
  workers?: boolean | undefined;
}

/** Options of `open` on SQLite. */
export interface SqliteOptions extends PoolOptions<SqliteConn>, FileOptions {}

/** Options of `connect` on SQLite. */
export interface SqliteConnOptions extends ConnOptions<SqliteConn>, FileOptions {}

/** What each of the `FileOptions` may be. */
export const fileRules: Rules = {
  readOnly: is.boolean,
  create: is.boolean,
  busyTimeout: is.milliseconds,
  pragmas: is.object,
  groupCommit: is.boolean,
  workers: is.boolean,
};
