import { setMaxListeners } from 'node:events';
import type { Connection } from '../connection/connection.ts';
import { after, backoff, ignore } from '../waiting/promises.ts';

/** How one database's connections are made ready for use. */
export interface ConnectionFactory {
  /** Gives a connection on which the caller's hooks have run, or leaves nothing open. */
  open(signal: AbortSignal, onBroken: () => void): Promise<Connection>;
  /** Runs `onConnect`. */
  setUp(connection: Connection, signal: AbortSignal): Promise<void>;
}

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
  readonly #factory: ConnectionFactory;
  readonly #events: ConnectorEvents;
  readonly #closing = new AbortController();
  readonly #attempts = new Set<Promise<void>>();
  #failures = 0;
  #pause: NodeJS.Timeout | undefined;

  constructor(factory: ConnectionFactory, events: ConnectorEvents) {
    this.#factory = factory;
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
    const attempt: Promise<void> = this.#factory
      .open(signal, () => this.#events.broken())
      .then(
        (connection) =>
          signal.aborted ? connection.close() : this.#succeeded(attempt, connection),
        (error: unknown) => this.#failed(attempt, error),
      );
    attempt.catch(ignore);
    this.#attempts.add(attempt);
    return attempt;
  }

  /** Sets up a connection whose session was cleared. */
  setUp(connection: Connection): Promise<void> {
    return this.#factory.setUp(connection, this.#closing.signal);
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
