import type { Connection } from '@duckdb/node-bindings';
import { duckdb } from '../native.ts';

/** Long enough for a statement that was waiting for a thread to start, and be interrupted too. */
const INTERRUPT_FOR = 50;

/**
 * The connections whose statement is to be interrupted if the process exits. Node waits for
 * libuv's threads before it does, so a long query would otherwise hold it up.
 */
export const interruptAtExit = new Set<Connection>();

let listening = false;

/** Has the exit of the process heed {@link interruptAtExit}. */
export function listenForExit(): void {
  if (!listening) process.on('exit', interruptAll);
  listening = true;
}

function interruptAll(): void {
  if (interruptAtExit.size === 0) return;
  const never = new Int32Array(new SharedArrayBuffer(4));
  // A statement clears the flag as it starts, and no promise can settle now to say that it has.
  for (let waited = 0; waited < INTERRUPT_FOR; waited++) {
    for (const connection of interruptAtExit) duckdb.interrupt(connection);
    Atomics.wait(never, 0, 0, 1);
  }
}
