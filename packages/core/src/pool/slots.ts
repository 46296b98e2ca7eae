import type { PoolOptions } from '../api/options.ts';
import type { Link } from '../connection/link.ts';
import type { Driver } from '../contract/driver.ts';

/** A server connection that has been idle this long is checked before use. */
const TRUSTED_IDLE = 1000;
/** The most calls that share one connection at a time. */
const MAX_RIDERS = 256;

/** A connection's place in a pool. */
export interface Slot {
  readonly link: Link;
  readonly expires: number;
  idleSince: number;
  /** The calls that share it now; 0 if it is idle or held by one caller. */
  riders: number;
}

/** A pool's connections: which are idle, which are shared, and which are too old. */
export class Slots {
  readonly all = new Map<Link, Slot>();
  /** The last one used is taken first: its cache is warm, and the surplus can expire. */
  readonly idle: Slot[] = [];
  readonly idleTimeout: number;
  readonly maxLifetime: number;
  readonly #remote: boolean;

  constructor({ remote }: Driver, { idleTimeout, maxLifetime }: PoolOptions) {
    this.#remote = remote;
    this.idleTimeout = (remote && (idleTimeout ?? 600_000)) || Infinity;
    this.maxLifetime = (remote && (maxLifetime ?? 1_800_000)) || Infinity;
  }

  add(link: Link): Slot {
    // The jitter keeps connections that opened together from closing together.
    const expires = performance.now() + this.maxLifetime * (1 - Math.random() / 10);
    const slot = { link, expires, idleSince: 0, riders: 0 };
    this.all.set(link, slot);
    return slot;
  }

  delete(slot: Slot): void {
    this.all.delete(slot.link);
    const index = this.idle.indexOf(slot);
    if (index >= 0) this.idle.splice(index, 1);
  }

  rest(slot: Slot): void {
    if (this.#remote) slot.idleSince = performance.now();
    this.idle.push(slot);
  }

  isSpent({ link, expires }: Slot): boolean {
    return link.broken || (this.#remote && performance.now() >= expires);
  }

  /** Whether an idle connection can be used without a check. */
  isFresh({ link, expires, idleSince }: Slot): boolean {
    if (!this.#remote) return !link.broken;
    const now = performance.now();
    return now - idleSince < TRUSTED_IDLE && now < expires && !link.broken;
  }

  /** The shared connection with the fewest calls, if one can take another. */
  leastShared(): Slot | undefined {
    let best: Slot | undefined;
    for (const slot of this.all.values()) {
      if (slot.riders > 0 && slot.riders < (best?.riders ?? MAX_RIDERS)) best = slot;
    }
    return best && !this.isSpent(best) ? best : undefined;
  }

  /** Idle connections that are too old, or unused for too long and beyond the `keep` that stay. */
  overdue(keep: number): Slot[] {
    let surplus = this.all.size - keep;
    const now = performance.now();
    return this.idle.filter((slot) => {
      const goes = this.isSpent(slot) || (surplus > 0 && now - slot.idleSince >= this.idleTimeout);
      if (goes) surplus--;
      return goes;
    });
  }
}
