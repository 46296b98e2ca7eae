import type { Connection } from '../connection/connection.ts';
import type { SavedSession } from '../contract/session-reset.ts';
import { messageOf } from '../errors.ts';

/** Undoes a borrower's changes to a session, or else closes it. Never rejects. */
export async function resetSession(
  connection: Connection,
  saved: SavedSession,
  runOnConnect: () => Promise<void>,
): Promise<void> {
  const { driver, warn } = connection.environment;
  const { customized } = connection.changes;
  try {
    // What a lost session shared with others is still to be restored.
    const outcome = await (connection.broken
      ? saved.restore()
      : connection.performAnyway(() => saved.restore()));
    if (outcome === 'restored') return;
    if (customized && !driver.single) {
      warn(
        'a failed script had changed its connection, which is reset; what earlier calls set on it is gone too, so set that in onConnect',
      );
    }
    if (outcome === 'cleared') return await runOnConnect();
    if (driver.single) throw new Error('something that it had before was dropped or altered');
  } catch (error) {
    // A server's new connection is sure to be clean. What is in this process may outlive this one.
    if (!driver.remote && !connection.broken)
      warn(`a connection could not be wholly reset: ${messageOf(error)}`);
  }
  if (!driver.single) await connection.close();
}
