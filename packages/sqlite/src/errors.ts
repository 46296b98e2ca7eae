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

/** SQLite gives one code, SQLITE_ERROR, to all that these tell apart. */
const KINDS_BY_MESSAGE: readonly (readonly [RegExp, ErrorKind])[] = [
  [/^no such |^table .* has no column named|^unknown (database|function)/s, 'not-found'],
  [/^too many |^Expression tree is too large|^parser stack overflow/, 'limit'],
  [/^integer overflow|^malformed JSON|^bad JSON path|^JSON |^fts5: |^unterminated string/, 'data'],
];

const COLUMN = /^(?:UNIQUE|NOT NULL) constraint failed: ([^.]+)\.(.+)$/s;
const CONSTRAINT = /^CHECK constraint failed: (.+)$|^UNIQUE constraint failed: index '(.+)'$/s;

export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' && code.startsWith('SQLITE_') ? code : undefined;
}

/** `otherwise` is the kind of a SQLITE_ERROR whose message tells no more. */
export function toSqliteError(thrown: unknown, otherwise: ErrorKind = 'other'): DbError {
  if (thrown instanceof DbError) return thrown;
  let message = messageOf(thrown);
  const code = codeOf(thrown);
  if (code === undefined) {
    const tooBig = thrown instanceof RangeError && /too big|string length/.test(message);
    return new DbError(tooBig ? 'limit' : 'other', message, { cause: thrown });
  }
  let kind = KINDS[code] ?? KINDS[code.split('_', 2).join('_')] ?? 'other';
  if (code.startsWith('SQLITE_ERROR')) {
    kind = KINDS_BY_MESSAGE.find(([pattern]) => pattern.test(message))?.[1] ?? otherwise;
  }
  // ON DELETE RESTRICT is reported as a trigger's.
  if (message === 'FOREIGN KEY constraint failed') kind = 'foreign-key';
  if (code === 'SQLITE_IOERR_WRITE')
    message += ': the disk may be full, or the file at a size limit';
  const [, table, columns] = COLUMN.exec(message) ?? [];
  const column = columns?.includes(`, ${table}.`) ? undefined : columns;
  const [, check, index] = CONSTRAINT.exec(message) ?? [];
  return new DbError(kind, message, {
    code,
    table,
    column,
    constraint: check ?? index,
    cause: thrown,
  });
}
