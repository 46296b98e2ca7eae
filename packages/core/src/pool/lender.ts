import type { PoolStats } from '../api/handles.ts';
import type { Connector } from '../connection/connector.ts';
import type { Environment } from '../connection/environment.ts';
import { resetLink } from '../connection/unit.ts';
import { DbError, messageOf } from '../errors.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { after, succeedsWithin, type MaybePromise } from '../waiting/promises.ts';
import { WaitQueue } from '../waiting/wait-queue.ts';
import { Slots, type Slot } from './slots.ts';
import { Supply } from './supply.ts';

interface Want {
  /** Whether the caller may share a connection that is busy. */
  readonly shares: boolean;
  readonly since: number;
}

/** Lends connections to callers in the order that they ask, and keeps the pool filled. */
export class Lender {
  readonly #environment: Environment;
  readonly #size: number;
  readonly #eager: number;
  readonly #maxWaiting: number;
  readonly #slots: Slots;
  readonly #supply: Supply;
  readonly #waiters = new WaitQueue<Want, Slot>(() => this.#dispatch());
  /** Connections that are closing, which `close` waits for. */
  readonly #leaving = new Set<Promise<void>>();
  #checking = 0;
  #waitTimer: NodeJS.Timeout | undefined;
  #reaper: NodeJS.Timeout | undefined;
  #state: 'starting' | 'open' | 'closing' = 'starting';
  #onDrained: (() => void) | undefined;

  constructor(environment: Environment, connector: Connector) {
    const { driver, options } = environment;
    this.#environment = environment;
    this.#size = driver.single
      ? 1
      : (options.size ?? Math.max(driver.defaultSize, options.eager ?? 1));
    this.#eager = Math.min(options.eager ?? 1, this.#size);
    this.#maxWaiting = options.maxWaiting ?? 100_000;
    this.#slots = new Slots(driver, options);
    this.#supply = new Supply(connector, {
      opened: (link) => this.#offer(this.#slots.add(link)),
      broken: () => this.#reap(),
      changed: () => this.#dispatch(),
    });
  }

  /** Opens the first connection alone, even with `eager: 0`, so that a bad target fails at once. */
  async start(): Promise<void> {
    await this.#supply.open();
    await Promise.all(Array.from({ length: this.#eager - 1 }, () => this.#supply.open()));
    this.#state = 'open';
    const period = Math.min(this.#slots.idleTimeout, this.#slots.maxLifetime) / 4;
    if (period === Infinity) return;
    this.#reaper = setInterval(() => this.#reap(), Math.min(Math.max(period, 5), 15_000)).unref();
  }

  stats(): PoolStats {
    const { all, idle } = this.#slots;
    const waiting = this.#waiters.size;
    return { size: all.size, idle: idle.length, inUse: all.size - idle.length, waiting };
  }

  checkOpen(): void {
    if (this.#state === 'closing') throw new DbError('closed', 'the pool is closed');
  }

  take(shares: boolean, deadline: Deadline | undefined): MaybePromise<Slot> {
    this.checkOpen();
    deadline?.check();
    const slot = this.#waiters.size === 0 ? this.#available(shares) : undefined;
    if (slot) return slot;

    const coming = this.#size - this.stats().inUse + this.#checking;
    if (this.#waiters.size >= this.#maxWaiting + coming) {
      const message = `${this.#waiters.size} callers already wait for a connection; send fewer at once, or raise maxWaiting`;
      throw new DbError('limit', message);
    }
    if (this.#slots.idle.length === 0) this.#environment.metrics.empty++;
    const waiting = this.#waiters.join({ shares, since: performance.now() }, deadline);
    this.#dispatch();
    return waiting;
  }

  /** Takes a connection back, and rolls back what its user left open. Never rejects. */
  give(slot: Slot, close = false): MaybePromise<void> {
    if (slot.riders > 0 && --slot.riders > 0) {
      return this.#waiters.size > 0 ? this.#dispatch() : undefined;
    }
    const resetting = resetLink(slot.link);
    return resetting
      ? resetting.then(() => this.#takeBack(slot, close))
      : this.#takeBack(slot, close);
  }

  /** Serves the callers that it already has for up to `timeout`, then cancels the rest. */
  async close(timeout: number): Promise<void> {
    this.#state = 'closing';
    clearInterval(this.#reaper);
    const drained = new Promise<void>((resolve) => (this.#onDrained = resolve));
    this.#dispatch();
    await succeedsWithin(drained, timeout);
    this.#waiters.refuse(() => new DbError('cancelled', 'cancelled by closing the pool'));
    const supplyClosed = this.#supply.close();
    const links = [...this.#slots.all.keys()];
    this.#slots.all.clear();
    this.#slots.idle.length = 0;
    this.#dispatch();
    await Promise.all([supplyClosed, ...links.map((link) => link.abort()), ...this.#leaving]);
  }

  /** A connection that can be used now. */
  #available(shares: boolean): Slot | undefined {
    const { idle, all } = this.#slots;
    let slot: Slot | undefined;
    if (idle.length > 0)
      slot = this.#slots.isFresh(idle[idle.length - 1]!) ? idle.pop() : undefined;
    else if (shares && (all.size + this.#supply.opening >= this.#size || !this.#supply.ready)) {
      slot = this.#slots.leastShared();
    }
    if (slot && shares) slot.riders++;
    return slot;
  }

  #takeBack(slot: Slot, close: boolean): MaybePromise<void> {
    if (!close || this.#environment.driver.single) return this.#offer(slot);
    return slot.link.close().then(() => this.#offer(slot));
  }

  #offer(slot: Slot): void {
    if (!this.#slots.all.has(slot.link)) return;
    if (slot.link.broken) this.#discard(slot);
    else {
      this.#slots.rest(slot);
      if (this.#waiters.size === 0 && this.#state === 'open') return;
    }
    this.#dispatch();
  }

  /** Serves whom it can, and starts whatever will serve the others. */
  #dispatch(): void {
    const waiters = this.#waiters;
    const { all, idle } = this.#slots;
    const supply = this.#supply;
    for (let first, slot; (first = waiters.first) && (slot = this.#available(first.want.shares));) {
      this.#environment.metrics.waits.observe(performance.now() - first.want.since);
      waiters.remove(first).resolve(slot);
    }
    while (idle.length > 0 && waiters.size > this.#checking) void this.#check(idle.pop()!);
    const kept = this.#state === 'open' ? this.#eager : 0;
    while (supply.ready && all.size + supply.opening < this.#size) {
      const wanted = waiters.size > this.#checking + supply.opening;
      if (!wanted && all.size + supply.opening >= kept) break;
      void supply.open();
    }
    this.#watchWaiters();
    if (this.#onDrained && waiters.size === 0 && all.size === idle.length) this.#onDrained();
  }

  async #check(slot: Slot): Promise<void> {
    if (this.#slots.isSpent(slot)) return this.#discard(slot);
    this.#checking++;
    const bound = Math.min(Math.max(this.#environment.acquireTimeout / 4, 250), 2000);
    const fit = await succeedsWithin((async () => slot.link.session.check?.())(), bound);
    this.#checking--;
    if (fit) return this.#offer(slot);
    // What ended this one has likely ended those idle even longer, and each check takes time.
    const stale = this.#slots.idle.filter(({ idleSince }) => idleSince <= slot.idleSince);
    for (const suspect of [slot, ...stale]) this.#discard(suspect);
    this.#dispatch();
  }

  #discard(slot: Slot): void {
    this.#slots.delete(slot);
    const leaving = slot.link.close().then(() => void this.#leaving.delete(leaving));
    this.#leaving.add(leaving);
  }

  #reap(): void {
    for (const slot of this.#slots.overdue(this.#eager)) this.#discard(slot);
    this.#dispatch();
  }

  /** All wait equally long, so one timer for the first serves them all. */
  #watchWaiters(): void {
    const { first } = this.#waiters;
    if (!first) {
      clearTimeout(this.#waitTimer);
      this.#waitTimer = undefined;
      return;
    }
    const { acquireTimeout, metrics } = this.#environment;
    this.#waitTimer ??= after(first.want.since + acquireTimeout - performance.now(), () => {
      this.#waitTimer = undefined;
      const now = performance.now();
      for (let next; (next = this.#waiters.first) && now - next.want.since >= acquireTimeout;) {
        metrics.waits.observe(now - next.want.since);
        next.reject(this.#timedOut());
        this.#waiters.remove(next);
      }
      this.#dispatch();
    });
  }

  #timedOut(): DbError {
    const { inUse, waiting } = this.stats();
    const cause = this.#supply.lastError;
    const counts = `${inUse} of ${this.#size} in use, ${waiting} waiting`;
    const raise = this.#environment.driver.single ? '' : 'raise size, or ';
    let advice = `${raise}look for a missing release(), or a call on the pool inside a transaction that should use tx`;
    if (cause !== undefined) advice = `connecting fails: ${messageOf(cause)}`;
    else if (this.#supply.opening > 0) advice = 'a new connection is still being opened';
    const message = `no connection within ${this.#environment.acquireTimeout} ms (${counts}); ${advice}`;
    return new DbError('pool-timeout', message, { cause });
  }
}
