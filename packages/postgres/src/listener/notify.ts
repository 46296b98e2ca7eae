import { type CallOptions, DbError, type Queryable } from '@rowkit/core';

const engine = 'postgres';

function checkText(what: string, text: unknown, maxBytes: number): void {
  if (typeof text !== 'string') throw new DbError('bind', `${what} must be a string`, { engine });
  if (text.includes('\0') || !text.isWellFormed()) {
    throw new DbError('bind', `${what} cannot hold NUL or a lone surrogate`, { engine });
  }
  const bytes = Buffer.byteLength(text);
  if (bytes > maxBytes) {
    throw new DbError('limit', `${what} may have ${maxBytes} bytes, not ${bytes}`, { engine });
  }
}

/** Throws for a name that the server would refuse or, with `LISTEN`, silently cut short. */
export function checkChannel(channel: string): void {
  checkText('a channel name', channel, 63);
  if (channel === '') throw new DbError('bind', 'a channel name cannot be empty', { engine });
}

/** Sends a notification through a pool, a connection or a transaction. */
export async function notify(
  target: Queryable,
  channel: string,
  payload = '',
  options?: CallOptions,
): Promise<void> {
  checkChannel(channel);
  checkText('a payload', payload, 7999);
  await target.exec('select pg_catalog.pg_notify($1, $2)', [channel, payload], options);
}
