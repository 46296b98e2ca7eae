import { DbError, type ErrorDetails } from '../errors.ts';
import { after } from './promises.ts';

const NO_SIGNALS: readonly AbortSignal[] = [];

/** One listener per signal, since Node warns past ten and a service shares one among all calls. */
const watchers = new WeakMap<AbortSignal, Set<() => void>>();

function watchersOf(signal: AbortSignal): Set<() => void> {
  const known = watchers.get(signal);
  if (known) return known;
  const added = new Set<() => void>();
  signal.addEventListener('abort', () => added.forEach((stop) => stop()), { once: true });
  watchers.set(signal, added);
  return added;
}

/** When work must stop: at a time, or on a signal. It costs no timer until it is watched. */
export class Deadline {
  readonly #signals: readonly AbortSignal[];
  readonly #at: number;
  readonly #timeout: number;

  private constructor(signals: readonly AbortSignal[], at: number, timeout: number) {
    this.#signals = signals;
    this.#at = at;
    this.#timeout = timeout;
  }

  /** A timeout of 0 or `Infinity` is none. */
  static of(signal: AbortSignal | undefined, timeout: number | undefined): Deadline | undefined {
    const at = timeout ? performance.now() + timeout : Infinity;
    if (signal === undefined && at === Infinity) return undefined;
    return new Deadline(signal ? [signal] : NO_SIGNALS, at, timeout ?? 0);
  }

  /** Whichever comes first. */
  static first(a: Deadline | undefined, b: Deadline | undefined): Deadline | undefined {
    if (a === undefined || b === undefined || a === b) return a ?? b;
    const earlier = a.#at <= b.#at ? a : b;
    return new Deadline([...a.#signals, ...b.#signals], earlier.#at, earlier.#timeout);
  }

  /** Settles as `pending` does, or rejects at the deadline and leaves it running. */
  static race<T>(deadline: Deadline | undefined, pending: Promise<T>): Promise<T> {
    if (deadline === undefined) return pending;
    return new Promise((resolve, reject) => {
      const unwatch = deadline.watch(() => reject(deadline.error()));
      void pending.then(resolve, reject).then(unwatch);
    });
  }

  /** It reads the clock, because an engine on this thread keeps timers from firing. */
  get passed(): boolean {
    return this.#aborted() !== undefined || performance.now() >= this.#at;
  }

  check(): void {
    if (this.passed) throw this.error();
  }

  /** A new error that says why the work was stopped. */
  error(details: ErrorDetails = {}): DbError {
    const signal = this.#aborted();
    if (signal) {
      const cause: unknown = signal.reason;
      return new DbError('cancelled', 'cancelled by its signal', { ...details, cause });
    }
    return new DbError(
      'timeout',
      `not finished within its timeout of ${this.#timeout} ms`,
      details,
    );
  }

  /** Calls `onStop` at most once, and never before it returns the function that ends the watch. */
  watch(onStop: () => void): () => void {
    let timer: NodeJS.Timeout | undefined;
    const unwatch = (): void => {
      clearTimeout(timer);
      for (const signal of this.#signals) watchersOf(signal).delete(look);
    };
    const left = (): number => (this.#aborted() ? 0 : this.#at - performance.now());
    const look = (): void => {
      if (left() > 0) timer = after(left(), look);
      else {
        unwatch();
        onStop();
      }
    };
    for (const signal of this.#signals) watchersOf(signal).add(look);
    if (left() !== Infinity) timer = after(left(), look);
    return unwatch;
  }

  #aborted(): AbortSignal | undefined {
    return this.#signals.find((signal) => signal.aborted);
  }
}
