// A savepoint around a step that may have to be made again, so that its error dooms no transaction.
// Nothing is written inside it, so it costs the server no transaction ID.

import { command } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import type { Exchange } from '../wire/exchange.ts';
import { writeCommand } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';

const SET = 'savepoint rowkit_guard';
const RELEASE = 'release rowkit_guard';

export function writeGuard(out: Writer, exchange: Exchange): void {
  writeCommand(out, SET);
  exchange.skipCommand();
}

export function writeGuardEnd(out: Writer, exchange: Exchange): void {
  writeCommand(out, RELEASE);
  exchange.skipCommand();
}

/** Ends a guard, and makes the transaction usable again if its step has failed. */
export function undoGuarded(channel: Channel): Promise<void> {
  return command(channel, `rollback to rowkit_guard; ${RELEASE}`);
}
