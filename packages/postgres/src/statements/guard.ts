// A savepoint around a step that may have to be made again, so that its error dooms no transaction.
// Nothing is written inside it, so it costs the server no transaction ID.

import { command } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import { writeCommand } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';

const SET = 'savepoint rowkit_guard';
const RELEASE = 'release rowkit_guard';

export function writeGuard(out: Writer): void {
  writeCommand(out, SET);
}

export function writeGuardEnd(out: Writer): void {
  writeCommand(out, RELEASE);
}

/** Makes a transaction usable again after a guarded step has failed. */
export function undoGuarded(channel: Channel): Promise<void> {
  return command(channel, `rollback to rowkit_guard; ${RELEASE}`);
}
