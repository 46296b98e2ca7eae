import { DbError, type ErrorKind } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';

/** By extended result code, or else by primary one. */
const KINDS: Readonly<Record<string, ErrorKind>> = {
  SQLITE_CONSTRAINT_UNIQUE: 'unique',
  SQLITE_CONSTRAINT_PRIMARYKEY: 'unique',
  SQLITE_CONSTRAINT_ROWID: 'unique',
  SQLITE_CONSTRAINT_FOREIGNKEY: 'foreign-key',
  SQLITE_CONSTRAINT_NOTNULL: 'not-null',
  SQLITE_CONSTRAINT_CHECK: 'check',
  SQLITE_CONSTRAINT_DATATYPE: 'data',
  SQLITE_MISMATCH: 'data',
  SQLITE_BUSY_SNAPSHOT: 'conflict',
  SQLITE_BUSY: 'busy',
  SQLITE_LOCKED: 'busy',
  SQLITE_READONLY: 'denied',
  SQLITE_PERM: 'denied',
  SQLITE_AUTH: 'denied',
  SQLITE_CANTOPEN: 'connection',
  SQLITE_NOTADB: 'connection',
  SQLITE_TOOBIG: 'limit',
  SQLITE_INTERRUPT: 'cancelled',
};

/** SQLite gives one code, SQLITE_ERROR, to all that the fixed start of a message tells apart. */
const KINDS_BY_MESSAGE: readonly (readonly [RegExp, ErrorKind])[] = [
  [/^no such |^unknown (database|function)/, 'not-found'],
  [/^too many |^Expression tree is too large|^parser stack overflow/, 'limit'],
  [/^integer overflow|^malformed JSON|^bad JSON path|^JSON |^fts5: |^unterminated string/, 'data'],
];

/** Raised only as a statement is compiled, so no value can be in it. */
const NO_COLUMN = /^table .* has no column named/s;
/** What better-sqlite3 and V8 say of a value that is too large for them. */
const TOO_BIG = /^The bound string, buffer, or bigint is too big|^Invalid string length/;
const COLUMN = /^(?:UNIQUE|NOT NULL) constraint failed: ([^.]+)\.(.+)$/s;
const CONSTRAINT = /^CHECK constraint failed: (.+)$|^UNIQUE constraint failed: index '(.+)'$/s;

/** SQLite's extended result code, if it was SQLite that threw. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' && code.startsWith('SQLITE_') ? code : undefined;
}

/** Whether SQLite met a lock of another connection. */
export function isBusy(thrown: unknown): boolean {
  return codeOf(thrown)?.startsWith('SQLITE_BUSY') === true;
}

/** The error for a statement that does not compile. A lock stays as it is, to be waited for. */
export function toCompileError(thrown: unknown): unknown {
  if (!codeOf(thrown)?.startsWith('SQLITE_ERROR')) return thrown;
  return toSqliteError(thrown, NO_COLUMN.test(messageOf(thrown)) ? 'not-found' : 'syntax');
}

/** `otherwise` is the kind of a SQLITE_ERROR whose message tells no more. */
export function toSqliteError(thrown: unknown, otherwise: ErrorKind = 'other'): DbError {
  if (thrown instanceof DbError) return thrown;
  let message = messageOf(thrown);
  const code = codeOf(thrown);
  if (code === undefined) {
    const tooBig = thrown instanceof RangeError && TOO_BIG.test(message);
    return new DbError(tooBig ? 'limit' : 'other', message, { cause: thrown });
  }
  let kind = KINDS[code] ?? KINDS[code.split('_', 2).join('_')] ?? 'other';
  if (code.startsWith('SQLITE_ERROR')) {
    kind = KINDS_BY_MESSAGE.find(([pattern]) => pattern.test(message))?.[1] ?? otherwise;
  }
  // ON DELETE RESTRICT is reported as a trigger's.
  if (code === 'SQLITE_CONSTRAINT_TRIGGER' && message === 'FOREIGN KEY constraint failed')
    kind = 'foreign-key';
  if (code === 'SQLITE_IOERR_WRITE')
    message += ': the disk may be full, or the file at a size limit';
  // A trigger's RAISE may say anything, and names no constraint.
  const named = kind === 'other' ? '' : message;
  const [, table, columns] = COLUMN.exec(named) ?? [];
  const column = columns?.includes(`, ${table}.`) ? undefined : columns;
  const [, check, index] = CONSTRAINT.exec(named) ?? [];
  return new DbError(kind, message, {
    code,
    table,
    column,
    constraint: check ?? index,
    cause: thrown,
  });
}
