import type { PoolOptions } from '../api/options.ts';
import type { Connection } from '../connection/connection.ts';
import type { Driver } from '../contract/driver.ts';

/** A server connection that has been idle this long is checked before use. */
const TRUSTED_IDLE = 1000;
/** The most calls that share one connection at a time. */
const MAX_IN_FLIGHT = 256;

/** A connection, and what its pool knows of it. */
export interface PooledConnection {
  readonly connection: Connection;
  readonly expires: number;
  idleSince: number;
  /** The calls that share it now; 0 if it is idle or held by one caller. */
  inFlight: number;
}

/** A pool's connections: which are idle, which are shared, and which are too old. */
export class PooledConnections {
  readonly all = new Map<Connection, PooledConnection>();
  /** The last one used is taken first: its cache is warm, and the surplus can expire. */
  readonly idle: PooledConnection[] = [];
  readonly idleTimeout: number;
  readonly maxLifetime: number;
  readonly #remote: boolean;

  constructor({ remote }: Driver, { idleTimeout, maxLifetime }: PoolOptions) {
    this.#remote = remote;
    this.idleTimeout = (remote && (idleTimeout ?? 600_000)) || Infinity;
    this.maxLifetime = (remote && (maxLifetime ?? 1_800_000)) || Infinity;
  }

  add(connection: Connection): PooledConnection {
    // The jitter keeps connections that opened together from closing together.
    const expires = performance.now() + this.maxLifetime * (1 - Math.random() / 10);
    const pooled = { connection, expires, idleSince: 0, inFlight: 0 };
    this.all.set(connection, pooled);
    return pooled;
  }

  delete(pooled: PooledConnection): void {
    this.all.delete(pooled.connection);
    const index = this.idle.indexOf(pooled);
    if (index >= 0) this.idle.splice(index, 1);
  }

  markIdle(pooled: PooledConnection): void {
    if (this.#remote) pooled.idleSince = performance.now();
    this.idle.push(pooled);
  }

  isSpent({ connection, expires }: PooledConnection): boolean {
    return connection.broken || (this.#remote && performance.now() >= expires);
  }

  /** Whether an idle connection can be used without a check. */
  isFresh({ connection, expires, idleSince }: PooledConnection): boolean {
    if (!this.#remote) return !connection.broken;
    const now = performance.now();
    return now - idleSince < TRUSTED_IDLE && now < expires && !connection.broken;
  }

  /** The shared connection with the fewest calls, if one can take another. */
  leastShared(): PooledConnection | undefined {
    let best: PooledConnection | undefined;
    for (const pooled of this.all.values()) {
      if (pooled.inFlight > 0 && pooled.inFlight < (best?.inFlight ?? MAX_IN_FLIGHT)) best = pooled;
    }
    return best && !this.isSpent(best) ? best : undefined;
  }

  /** Idle connections that are too old, or unused for too long and beyond the `keep` that stay. */
  overdue(keep: number): PooledConnection[] {
    let surplus = this.all.size - keep;
    const now = performance.now();
    return this.idle.filter((pooled) => {
      const goes =
        this.isSpent(pooled) || (surplus > 0 && now - pooled.idleSince >= this.idleTimeout);
      if (goes) surplus--;
      return goes;
    });
  }
}
