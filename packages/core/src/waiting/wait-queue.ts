import type { Deadline } from './deadline.ts';
import type { MaybePromise } from './promises.ts';

/** A caller in a queue, and what it waits for. */
export interface Waiter<Want, T> {
  readonly want: Want;
  readonly resolve: (value: MaybePromise<T>) => void;
  readonly reject: (error: unknown) => void;
  unwatch: (() => void) | undefined;
  previous: Waiter<Want, T> | undefined;
  next: Waiter<Want, T> | undefined;
}

/** First come, first served. Joining and leaving take constant time. */
export class WaitQueue<Want, T> {
  size = 0;
  first: Waiter<Want, T> | undefined;
  #last: Waiter<Want, T> | undefined;
  readonly #onGiveUp: () => void;

  /** `onGiveUp` is called after a waiter has left at its deadline. */
  constructor(onGiveUp: () => void) {
    this.#onGiveUp = onGiveUp;
  }

  join(want: Want, deadline: Deadline | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const previous = this.#last;
      const unwatch = deadline?.watch(() => {
        this.remove(waiter).reject(deadline.error());
        this.#onGiveUp();
      });
      const waiter: Waiter<Want, T> = { want, resolve, reject, unwatch, previous, next: undefined };
      if (previous) previous.next = waiter;
      else this.first = waiter;
      this.#last = waiter;
      this.size++;
    });
  }

  /** Takes a waiter out, for the caller to settle. */
  remove(waiter: Waiter<Want, T>): Waiter<Want, T> {
    const { previous, next } = waiter;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    waiter.previous = waiter.next = undefined;
    waiter.unwatch?.();
    this.size--;
    return waiter;
  }

  /** Rejects the waiters that `which` selects, each with an error of its own. */
  refuse(error: () => Error, which: (want: Want) => boolean = () => true): void {
    for (let waiter = this.first, next; waiter; waiter = next) {
      next = waiter.next;
      if (which(waiter.want)) this.remove(waiter).reject(error());
    }
  }
}
