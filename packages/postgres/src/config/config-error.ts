import { DbError } from '@rowkit/core';

/** A mistake in how a connection is described. `message` must not hold any part of a password. */
export function configError(
  message: string,
  details?: { hint?: string; cause?: unknown },
): DbError {
  return new DbError('config', message, { engine: 'postgres', ...details });
}
