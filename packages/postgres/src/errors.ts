import { DbError, type ErrorKind } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';

/** A message from the server that is not an error, such as one from `RAISE NOTICE`. */
export interface Notice {
  readonly message: string;
  /** `WARNING`, `NOTICE`, `INFO`, `LOG` or `DEBUG`. */
  readonly severity: string;
  /** The SQLSTATE. */
  readonly code: string;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
  readonly where?: string | undefined;
}

/** The fields of an error or notice from the server, named as pg names them. */
export interface ServerFields extends Notice {
  readonly position?: string | undefined;
  readonly internalPosition?: string | undefined;
  readonly internalQuery?: string | undefined;
  readonly schema?: string | undefined;
  readonly table?: string | undefined;
  readonly column?: string | undefined;
  readonly dataType?: string | undefined;
  readonly constraint?: string | undefined;
  readonly file?: string | undefined;
  readonly line?: string | undefined;
  readonly routine?: string | undefined;
}

/** By SQLSTATE, or else by its first two characters, which are its class. */
const KINDS: Readonly<Record<string, ErrorKind>> = {
  '08': 'connection',
  '0A': 'unsupported',
  '0L': 'denied',
  '0P': 'denied',
  '21': 'data',
  '22': 'data',
  '23': 'check',
  '23001': 'foreign-key',
  '23502': 'not-null',
  '23503': 'foreign-key',
  '23505': 'unique',
  '25006': 'denied',
  '25P02': 'rolled-back',
  '25P03': 'connection',
  '25P04': 'connection',
  '26': 'not-found',
  '28': 'denied',
  '34': 'not-found',
  '3B001': 'not-found',
  '3D': 'not-found',
  '3F': 'not-found',
  '40001': 'conflict',
  '40P01': 'conflict',
  '42': 'syntax',
  '42501': 'denied',
  '42703': 'not-found',
  '42704': 'not-found',
  '42883': 'not-found',
  '42P01': 'not-found',
  '44': 'check',
  '53300': 'connection',
  '54': 'limit',
  '55006': 'busy',
  '55P03': 'busy',
  '57': 'connection',
  // The session knows its own cancel requests, and reports those as `cancelled`.
  '57014': 'timeout',
};

const CANCELLED = 'canceling statement due to user request';

function isFromServer(thrown: unknown): thrown is ServerFields {
  const { severity, code } = (thrown ?? {}) as Partial<ServerFields>;
  return typeof severity === 'string' && typeof code === 'string';
}

function kindOf({ code, message, routine }: ServerFields): ErrorKind {
  // A cancel by another session has the code of a timeout. That routine's messages quote no value.
  if (routine === 'ProcessInterrupts' && message === CANCELLED) return 'cancelled';
  return KINDS[code] ?? KINDS[code.slice(0, 2)] ?? 'other';
}

function toNumber(digits: string | undefined): number | undefined {
  return digits === undefined ? undefined : Number(digits);
}

/** An error that the server raised, with all of its fields. */
export function serverError(
  fields: ServerFields,
  kind = kindOf(fields),
  outcomeUnknown?: boolean,
): DbError {
  const { code, severity, detail, hint, where, internalQuery, file, routine } = fields;
  const { schema, table, column, dataType, constraint } = fields;
  return new DbError(kind, fields.message, {
    ...{ code, severity, detail, hint, where, internalQuery, file, routine },
    ...{ schema, table, column, dataType, constraint, outcomeUnknown },
    position: toNumber(fields.position),
    internalPosition: toNumber(fields.internalPosition),
    sourceLine: toNumber(fields.line),
    cause: fields instanceof Error ? fields : undefined,
  });
}

/** Turns an error of the server, of pg or of a socket into a `DbError`. */
export function toPostgresError(thrown: unknown): DbError {
  if (thrown instanceof DbError) return thrown;
  if (isFromServer(thrown)) return serverError(thrown);
  const { code } = (thrown ?? {}) as NodeJS.ErrnoException;
  // A failure at each of a host's addresses is an AggregateError with no message of its own.
  const causes = thrown instanceof AggregateError ? (thrown.errors as unknown[]) : [thrown];
  return new DbError('connection', causes.map(messageOf).join('; '), { code, cause: thrown });
}

/** The error of one call on a connection that was lost to `cause`. */
export function lostError(cause: unknown, outcomeUnknown: boolean): DbError {
  if (cause instanceof DbError) {
    return new DbError(cause.kind, cause.message, outcomeUnknown ? { outcomeUnknown } : {});
  }
  if (isFromServer(cause)) return serverError(cause, 'connection', outcomeUnknown);
  const { code } = (cause ?? {}) as NodeJS.ErrnoException;
  const message = `the connection was lost: ${messageOf(cause)}`;
  return new DbError('connection', message, { code, outcomeUnknown, cause });
}

/** The error for a COPY whose data would pass through the caller. */
export function copyRefused(code?: string): DbError {
  const message =
    'COPY FROM STDIN and COPY TO STDOUT are not supported by this call; use copyFrom and copyTo, or load, appender and stream';
  return new DbError('unsupported', message, { code });
}

/** The error of a call that was cancelled between two of its steps. */
export function cancelledError(): DbError {
  return new DbError('cancelled', 'the statement was cancelled before it ran');
}

/** The same failure for another call, since no two calls may share an error. */
export function copyOf({ kind, message, code, outcomeUnknown, cause }: DbError): DbError {
  return new DbError(kind, message, { code, outcomeUnknown, cause });
}
