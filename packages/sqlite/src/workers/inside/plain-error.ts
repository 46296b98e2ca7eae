import { DbError, type ErrorKind } from '@rowkit/core';
import { toSqliteError } from '../../errors.ts';

/** A `DbError` as data, since a copy between threads keeps neither its class nor its fields. */
export interface PlainError {
  readonly kind: ErrorKind;
  readonly message: string;
  readonly fields: object;
  readonly cause: { readonly name: string; readonly message: string } | undefined;
}

/** What a worker sends for anything that was thrown. */
export function toPlainError(thrown: unknown): PlainError {
  const { kind, message, cause, ...fields } = toSqliteError(thrown);
  if (!(cause instanceof Error)) return { kind, message, fields, cause: undefined };
  return { kind, message, fields, cause: { ...cause, name: cause.name, message: cause.message } };
}

/** The error that a worker sent, for this thread's callers. */
export function fromPlainError({ kind, message, fields, cause }: PlainError): DbError {
  const original = cause && Object.assign(new Error(cause.message), cause);
  return new DbError(kind, message, { ...fields, cause: original });
}
