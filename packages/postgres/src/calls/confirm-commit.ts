import { DbError } from '@rowkit/core';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';

const WAITS_FOR_STANDBY = `select pg_catalog.current_setting('synchronous_standby_names') <> ''
  and not pg_catalog.pg_is_in_recovery()`;

/**
 * Rejects if a cancel may have ended a commit's wait for a standby. The server then reports success,
 * and its warning proves nothing by its absence: `client_min_messages` hides it, even if set locally.
 */
export async function confirmCommit(channel: Channel): Promise<void> {
  let cause: unknown;
  try {
    if (!(await waitsForStandby(channel))) return;
  } catch (error) {
    cause = error;
  }
  const message = 'the commit was cancelled, and may not have reached a synchronous standby';
  throw new DbError('cancelled', message, { outcomeUnknown: true, cause });
}

async function waitsForStandby(channel: Channel): Promise<boolean> {
  for (;;) {
    try {
      const [row] = await ask(channel, WAITS_FOR_STANDBY);
      return row?.[0] !== 'f';
    } catch (error) {
      // Safe: it only reads. The cancel that is on its way may hit it.
      if (!(error instanceof DbError && error.code === '57014') || channel.lost) throw error;
    }
  }
}
