import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';

/** How long SQLite may keep the thread, over calls that follow each other, in milliseconds. */
const SLICE = 4;

let sliceEnd = 0;

function endSlice(): void {
  sliceEnd = 0;
}

/** Whether timers and sockets are owed a turn. A loop of awaited calls would never give them one. */
export function sliceIsOver(): boolean {
  const now = performance.now();
  if (sliceEnd !== 0) return now > sliceEnd;
  sliceEnd = now + SLICE;
  setImmediate(endSlice);
  return false;
}
