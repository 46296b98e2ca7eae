/** An engine that runs on the calling thread answers at once, and core adds no tick to that. */
export type MaybePromise<T> = T | Promise<T>;

/** The longest delay that Node's timers take; a longer one would fire at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

export function ignore(): void {}

/** Unlike `instanceof`, also true for a promise of another realm. */
export function isPromise<T>(value: MaybePromise<T>): value is Promise<T> {
  return typeof (value as Promise<T> | undefined)?.then === 'function';
}

/** `setTimeout` for any delay, `Infinity` included. */
export function after(delay: number, callback: () => void): NodeJS.Timeout {
  return setTimeout(callback, Math.min(Math.max(Math.ceil(delay), 0), LONGEST_DELAY));
}

/** Whether `pending` is fulfilled within `delay`. Never rejects. */
export function succeedsWithin(pending: Promise<unknown>, delay: number): Promise<boolean> {
  return new Promise((resolve) => {
    // After a stall of this process, an answer that is already in a socket gets its turn first.
    const timer = after(delay, () => setImmediate(resolve, false));
    const settle = (succeeded: boolean) => (): void => {
      clearTimeout(timer);
      resolve(succeeded);
    };
    pending.then(settle(true), settle(false));
  });
}

/** A random delay whose ceiling doubles from `first` with each failure, up to `most`. */
export function backoff(failures: number, first: number, most: number): number {
  return Math.min(first * 2 ** failures, most) * (0.25 + 0.75 * Math.random());
}
