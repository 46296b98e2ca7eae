/** What went wrong. The same mistake has the same kind on every engine. */
export type ErrorKind =
  | 'unique'
  | 'foreign-key'
  | 'not-null'
  | 'check'
  | 'syntax'
  | 'not-found'
  | 'data'
  | 'denied'
  | 'conflict'
  | 'busy'
  | 'connection'
  | 'timeout'
  | 'cancelled'
  | 'pool-timeout'
  | 'closed'
  | 'bind'
  | 'decode'
  | 'too-many-rows'
  | 'rolled-back'
  | 'limit'
  | 'unsupported'
  | 'config'
  | 'other';

/** The optional fields of a {@link DbError}. */
export type ErrorDetails = {
  [Field in Exclude<keyof DbError, keyof Error | 'kind' | 'isUnique'>]?: DbError[Field] | undefined;
} & { cause?: unknown };

/**
 * Every failure that rowkit reports.
 *
 * @example
 * try {
 *   await db.exec('insert into users (email) values ($1)', [email]);
 * } catch (error) {
 *   if (!(error instanceof DbError && error.isUnique())) throw error;
 * }
 */
export class DbError extends Error {
  readonly kind: ErrorKind;
  /** Absent only where no engine was involved yet, as for a URL that names none. */
  declare readonly engine?: string;
  /** The engine's own code: a SQLSTATE, a SQLite result code, a DuckDB error type. */
  declare readonly code?: string;
  /** The statement, as the caller wrote it. */
  declare readonly sql?: string;
  /** True when a commit or a write may have happened although the call failed. */
  declare readonly outcomeUnknown?: boolean;
  declare readonly constraint?: string;
  declare readonly table?: string;
  declare readonly column?: string;
  declare readonly schema?: string;
  declare readonly dataType?: string;
  declare readonly detail?: string;
  declare readonly hint?: string;
  /** The character of `sql` at fault, from 1. */
  declare readonly position?: number;
  declare readonly severity?: string;
  declare readonly where?: string;
  declare readonly internalQuery?: string;
  declare readonly internalPosition?: number;
  /** The place in the server's own source that raised the error. */
  declare readonly file?: string;
  declare readonly sourceLine?: number;
  declare readonly routine?: string;
  /** In a script, the line on which the failed statement starts, from 1. */
  declare readonly line?: number;
  /** In a bulk load, the row at fault, from 1. */
  declare readonly row?: number;
  /** In a batch, the position of the statement at fault, from 0. */
  declare readonly index?: number;

  constructor(kind: ErrorKind, message: string, { cause, ...details }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.kind = kind;
    fillIn(this, details);
  }

  /** Whether a unique or primary key was violated. */
  isUnique(): boolean {
    return this.kind === 'unique';
  }

  static {
    this.prototype.name = 'DbError';
  }
}

/** `exactlyOne` found no row. A missing table has the same kind, but not this class. */
export class NoRowsError extends DbError {
  constructor() {
    super('not-found', 'expected exactly one row, and got none');
  }

  static {
    this.prototype.name = 'NoRowsError';
  }
}

/** Sets those fields that `error` does not have yet. */
export function fillIn(error: DbError, details: Omit<ErrorDetails, 'cause'>): DbError {
  const fields = error as unknown as Record<string, unknown>;
  for (const [name, value] of Object.entries(details)) {
    if (value !== undefined && fields[name] === undefined) fields[name] = value;
  }
  return error;
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** Keeps a `DbError`, and wraps anything else. */
export function toDbError(thrown: unknown, kind: ErrorKind = 'other'): DbError {
  return thrown instanceof DbError
    ? thrown
    : new DbError(kind, messageOf(thrown), { cause: thrown });
}
