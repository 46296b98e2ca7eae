// A native call holds one of libuv's threads until it ends, and Node has only four of them for
// all file, DNS and crypto work. Statements may hold all but one.
const THREADS = Number.parseInt(process.env['UV_THREADPOOL_SIZE'] ?? '') || 4;

let free = Math.max(THREADS - 1, 1);
const waiting = new Set<() => void>();

/** Takes a slot if one is free. */
export function takeSlot(): boolean {
  if (free === 0) return false;
  free--;
  return true;
}

/** Takes a slot in turn, unless none comes free within `milliseconds`. */
export function waitForSlot(milliseconds: number): Promise<boolean> {
  if (takeSlot()) return Promise.resolve(true);
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      waiting.delete(grant);
      resolve(false);
    }, milliseconds);
    const grant = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    waiting.add(grant);
  });
}

/** Gives a slot back, to whoever has waited longest. */
export function giveSlot(): void {
  for (const grant of waiting) {
    waiting.delete(grant);
    return grant();
  }
  free++;
}
