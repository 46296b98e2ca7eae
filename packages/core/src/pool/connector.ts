import { setMaxListeners } from 'node:events';
import type { Connection } from '../connection/connection.ts';
import { after, backoff, ignore } from '../waiting/promises.ts';

/** Gives a connection that is ready for use, or leaves nothing open. */
export type Connect = (signal: AbortSignal, onBroken: () => void) => Promise<Connection>;

/** What a connector tells its pool. */
export interface ConnectorEvents {
  opened(connection: Connection): void;
  broken(): void;
  /** An attempt has failed, or the next may start. */
  changed(): void;
}

/** Opens a pool's connections in the background, and backs off while that fails. */
export class Connector {
  /** Why the last attempt failed, until one succeeds. */
  lastError: unknown;
  readonly #connect: Connect;
  readonly #events: ConnectorEvents;
  readonly #closing = new AbortController();
  readonly #attempts = new Set<Promise<void>>();
  #failures = 0;
  #pause: NodeJS.Timeout | undefined;

  constructor(connect: Connect, events: ConnectorEvents) {
    this.#connect = connect;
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
    const attempt: Promise<void> = this.#connect(signal, () => this.#events.broken()).then(
      (connection) => (signal.aborted ? connection.close() : this.#succeeded(attempt, connection)),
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

  #succeeded(attempt: Promise<void>, connection: Connection): void {
    this.#attempts.delete(attempt);
    this.#failures = 0;
    this.lastError = undefined;
    this.#events.opened(connection);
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
