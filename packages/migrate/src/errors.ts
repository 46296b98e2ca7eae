import { DbError, type ErrorKind } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';

/** Why migrations could not be read or run. */
export type MigrationErrorReason =
  | 'changed'
  | 'renamed'
  | 'unknown'
  | 'out-of-order'
  | 'duplicate'
  | 'bad-file'
  | 'no-down'
  | 'dirty'
  | 'not-adopted'
  | 'no-history'
  | 'failed';

/** Where a {@link MigrationError} arose, and from what. */
export interface Place {
  version?: bigint | undefined;
  file?: string | undefined;
  line?: number | undefined;
  kind?: ErrorKind | undefined;
  cause?: unknown;
}

/**
 * A fault in a migration or in the history. Its `kind` is that of the engine's error, which is its
 * `cause`, or else `config`.
 */
export class MigrationError extends DbError {
  readonly reason: MigrationErrorReason;
  declare readonly version?: bigint;
  /** The migration's file, if it came from one. */
  declare readonly file?: string;

  constructor(reason: MigrationErrorReason, message: string, place: Place = {}) {
    const { version, file, line, kind, cause } = place;
    const from = cause instanceof DbError ? cause : undefined;
    super(kind ?? from?.kind ?? 'config', `${prefix(place)}${message}`, {
      file,
      line,
      cause,
      engine: from?.engine,
      code: from?.code,
      outcomeUnknown: from?.outcomeUnknown,
    });
    this.reason = reason;
    if (version !== undefined) this.version = version;
  }

  static {
    this.prototype.name = 'MigrationError';
  }
}

function prefix({ file, line }: Place): string {
  if (file !== undefined) return line === undefined ? `${file}: ` : `${file}:${line}: `;
  return line === undefined ? '' : `line ${line}: `;
}

/** Makes a handler that throws a failure to read a file or a folder as a `bad-file`. */
export function unreadable(what: string, place: Place): (cause: NodeJS.ErrnoException) => never {
  return (cause) => {
    const message =
      cause.code === 'ENOENT' ? `no such ${what}` : `cannot read the ${what}: ${messageOf(cause)}`;
    throw new MigrationError('bad-file', message, { ...place, cause });
  };
}
