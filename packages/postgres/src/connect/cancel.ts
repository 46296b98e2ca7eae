import { serialize } from 'pg-protocol';
import { withDeadline } from './deadline.ts';
import { dial, type Route } from './dial.ts';

const CANCEL_TIMEOUT = 3000;

/**
 * Asks the server to cancel what a session is running. It resolves to true once the server has
 * dealt with the request, and to false if that is not known in time. It never rejects.
 */
export function requestCancel(
  route: Route,
  key: { processId: number; secretKey: number },
): Promise<boolean> {
  return withDeadline(CANCEL_TIMEOUT, undefined, async (failed) => {
    const socket = await dial(route, failed);
    // The server hangs up when it is done. PgBouncer drops the request if the client does first.
    await new Promise((resolve) => {
      socket.once('close', resolve).resume().write(serialize.cancel(key.processId, key.secretKey));
    });
    return true;
  }).catch(() => false);
}
