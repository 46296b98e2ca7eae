import { setMaxListeners } from 'node:events';
import type { Connector } from '../connection/connector.ts';
import type { Link } from '../connection/link.ts';
import { after, backoff, ignore } from '../waiting/promises.ts';

/** What a supply tells its pool. */
export interface SupplyEvents {
  opened(link: Link): void;
  broken(link: Link): void;
  /** An attempt has failed, or the next may start. */
  changed(): void;
}

/** Opens a pool's connections in the background, and backs off while that fails. */
export class Supply {
  /** Why the last attempt failed, until one succeeds. */
  lastError: unknown;
  readonly #connector: Connector;
  readonly #events: SupplyEvents;
  readonly #closing = new AbortController();
  readonly #attempts = new Set<Promise<void>>();
  #failures = 0;
  #pause: NodeJS.Timeout | undefined;

  constructor(connector: Connector, events: SupplyEvents) {
    this.#connector = connector;
    this.#events = events;
    setMaxListeners(0, this.#closing.signal);
  }

  get opening(): number {
    return this.#attempts.size;
  }

  /** After a failure, one attempt at a time finds out whether the database is back. */
  get ready(): boolean {
    if (this.#closing.signal.aborted) return false;
    return this.#failures === 0 || (this.#pause === undefined && this.#attempts.size === 0);
  }

  /** Opens one connection. The promise may be ignored. */
  open(): Promise<void> {
    const { signal } = this.#closing;
    const attempt: Promise<void> = this.#connector
      .open(signal, (link) => this.#events.broken(link))
      .then(
        (link) => (signal.aborted ? link.close() : this.#succeeded(attempt, link)),
        (error: unknown) => this.#failed(attempt, error),
      );
    attempt.catch(ignore);
    this.#attempts.add(attempt);
    return attempt;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#pause);
    await Promise.allSettled(this.#attempts);
  }

  #succeeded(attempt: Promise<void>, link: Link): void {
    this.#attempts.delete(attempt);
    this.#failures = 0;
    this.lastError = undefined;
    this.#events.opened(link);
  }

  #failed(attempt: Promise<void>, error: unknown): never {
    this.#attempts.delete(attempt);
    this.lastError = error;
    if (!this.#closing.signal.aborted) {
      this.#pause ??= after(backoff(this.#failures++, 50, 1000), () => {
        this.#pause = undefined;
        this.#events.changed();
      }).unref();
      this.#failures ||= 1;
      this.#events.changed();
    }
    throw error;
  }
}
