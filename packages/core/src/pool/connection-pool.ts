import type { PoolStats } from '../api/handles.ts';
import type { Environment } from '../connection/environment.ts';
import { rollBackLeftover } from '../connection/transaction-steps.ts';
import { DbError, messageOf } from '../errors.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { after, succeedsWithin, type MaybePromise } from '../waiting/promises.ts';
import { WaitQueue } from '../waiting/wait-queue.ts';
import { Connector, type ConnectionFactory } from './connector.ts';
import { PooledConnections, type PooledConnection } from './pooled-connections.ts';
import { resetSession } from './reset-session.ts';

interface Waiting {
  /** Whether the caller may share a connection that is busy. */
  readonly shares: boolean;
  readonly since: number;
}

/** Lends connections to callers in the order that they ask, and keeps the pool filled. */
export class ConnectionPool {
  readonly #environment: Environment;
  readonly size: number;
  readonly #eager: number;
  readonly #maxWaiting: number;
  readonly #connections: PooledConnections;
  readonly #connector: Connector;
  readonly #waiters = new WaitQueue<Waiting, PooledConnection>(() => this.#dispatch());
  /** Connections that are closing, which `close` waits for. */
  readonly #leaving = new Set<Promise<void>>();
  #checking = 0;
  #waitTimer: NodeJS.Timeout | undefined;
  #reaper: NodeJS.Timeout | undefined;
  #state: 'starting' | 'open' | 'closing' = 'starting';
  #onDrained: (() => void) | undefined;

  constructor(environment: Environment, factory: ConnectionFactory) {
    const { driver, options } = environment;
    this.#environment = environment;
    this.size = driver.single
      ? 1
      : (options.size ?? Math.max(driver.defaultSize, options.eager ?? 1));
    this.#eager = Math.min(options.eager ?? 1, this.size);
    this.#maxWaiting = options.maxWaiting ?? 100_000;
    this.#connections = new PooledConnections(driver, options);
    this.#connector = new Connector(factory, {
      opened: (connection) => this.#offer(this.#connections.add(connection)),
      broken: () => this.#reap(),
      changed: () => this.#dispatch(),
    });
  }

  /** Opens the first connection alone, even with `eager: 0`, so that a bad target fails at once. */
  async start(): Promise<void> {
    await this.#connector.open();
    await Promise.all(Array.from({ length: this.#eager - 1 }, () => this.#connector.open()));
    this.#state = 'open';
    const period = Math.min(this.#connections.idleTimeout, this.#connections.maxLifetime) / 4;
    if (period === Infinity) return;
    this.#reaper = setInterval(() => this.#reap(), Math.min(Math.max(period, 5), 15_000)).unref();
  }

  stats(): PoolStats {
    const { all, idle } = this.#connections;
    const waiting = this.#waiters.size;
    return { size: all.size, idle: idle.length, inUse: all.size - idle.length, waiting };
  }

  checkOpen(): void {
    if (this.#state === 'closing') throw new DbError('closed', 'the pool is closed');
  }

  /** A connection for one caller alone, or with `shares` one that may be running others' calls. */
  acquire(shares: boolean, deadline: Deadline | undefined): MaybePromise<PooledConnection> {
    this.checkOpen();
    deadline?.check();
    const pooled = this.#waiters.size === 0 ? this.#available(shares) : undefined;
    if (pooled) return pooled;

    const coming = this.size - this.stats().inUse + this.#checking;
    if (this.#waiters.size >= this.#maxWaiting + coming) {
      const message = `${this.#waiters.size} callers already wait for a connection; send fewer at once, or raise maxWaiting`;
      throw new DbError('limit', message);
    }
    if (this.#connections.idle.length === 0) this.#environment.metrics.empty++;
    const waiting = this.#waiters.join({ shares, since: performance.now() }, deadline);
    this.#dispatch();
    return waiting;
  }

  /** Takes a connection back, and undoes what its user left open or changed. Never rejects. */
  release(pooled: PooledConnection, close = false): MaybePromise<void> {
    if (pooled.inFlight > 0 && --pooled.inFlight > 0) {
      return this.#waiters.size > 0 ? this.#dispatch() : undefined;
    }
    const rollingBack = rollBackLeftover(pooled.connection);
    return rollingBack
      ? rollingBack.then(() => this.#reset(pooled, close))
      : this.#reset(pooled, close);
  }

  /** Serves the callers that it already has for up to `timeout`, then cancels the rest. */
  async close(timeout: number): Promise<void> {
    this.#state = 'closing';
    clearInterval(this.#reaper);
    const drained = new Promise<void>((resolve) => (this.#onDrained = resolve));
    this.#dispatch();
    await succeedsWithin(drained, timeout);
    this.#waiters.refuse(() => new DbError('cancelled', 'cancelled by closing the pool'));
    const connectorClosed = this.#connector.close();
    const connections = [...this.#connections.all.keys()];
    this.#connections.all.clear();
    this.#connections.idle.length = 0;
    this.#dispatch();
    await Promise.all([
      connectorClosed,
      ...connections.map((connection) => connection.abort()),
      ...this.#leaving,
    ]);
  }

  /** A connection that can be used now. */
  #available(shares: boolean): PooledConnection | undefined {
    const { idle, all } = this.#connections;
    let pooled: PooledConnection | undefined;
    if (idle.length > 0)
      pooled = this.#connections.isFresh(idle[idle.length - 1]!) ? idle.pop() : undefined;
    else if (
      shares &&
      (all.size + this.#connector.opening >= this.size || !this.#connector.ready)
    ) {
      pooled = this.#connections.leastShared();
    }
    if (pooled && shares) pooled.inFlight++;
    return pooled;
  }

  #reset(pooled: PooledConnection, close: boolean): MaybePromise<void> {
    const { connection } = pooled;
    const saved = connection.changes.take();
    if (!saved) return this.#return(pooled, close);
    const setUp = async (): Promise<void> =>
      close ? undefined : this.#connector.setUp(connection);
    return resetSession(connection, saved, setUp).then(() => this.#return(pooled, close));
  }

  #return(pooled: PooledConnection, close: boolean): MaybePromise<void> {
    if (!close || this.#environment.driver.single) return this.#offer(pooled);
    return pooled.connection.close().then(() => this.#offer(pooled));
  }

  #offer(pooled: PooledConnection): void {
    if (!this.#connections.all.has(pooled.connection)) return;
    if (pooled.connection.broken) this.#discard(pooled);
    else {
      if (this.#environment.options.resetSession) pooled.connection.changes.track();
      this.#connections.markIdle(pooled);
      if (this.#waiters.size === 0 && this.#state === 'open') return;
    }
    this.#dispatch();
  }

  /** Serves whom it can, and starts whatever will serve the others. */
  #dispatch(): void {
    const waiters = this.#waiters;
    const { all, idle } = this.#connections;
    const connector = this.#connector;
    for (
      let first, pooled;
      (first = waiters.first) && (pooled = this.#available(first.want.shares));
    ) {
      this.#environment.metrics.waits.observe(performance.now() - first.want.since);
      waiters.remove(first).resolve(pooled);
    }
    while (idle.length > 0 && waiters.size > this.#checking) void this.#check(idle.pop()!);
    const kept = this.#state === 'open' ? this.#eager : 0;
    while (connector.ready && all.size + connector.opening < this.size) {
      const wanted = waiters.size > this.#checking + connector.opening;
      if (!wanted && all.size + connector.opening >= kept) break;
      void connector.open();
    }
    this.#watchWaiters();
    if (this.#onDrained && waiters.size === 0 && all.size === idle.length) this.#onDrained();
  }

  async #check(pooled: PooledConnection): Promise<void> {
    if (this.#connections.isSpent(pooled)) return this.#discard(pooled);
    this.#checking++;
    const bound = Math.min(Math.max(this.#environment.acquireTimeout / 4, 250), 2000);
    const fit = await succeedsWithin((async () => pooled.connection.session.check?.())(), bound);
    this.#checking--;
    if (fit) return this.#offer(pooled);
    // What ended this one has likely ended those idle even longer, and each check takes time.
    const stale = this.#connections.idle.filter(({ idleSince }) => idleSince <= pooled.idleSince);
    for (const suspect of [pooled, ...stale]) this.#discard(suspect);
    this.#dispatch();
  }

  #discard(pooled: PooledConnection): void {
    this.#connections.delete(pooled);
    const leaving = pooled.connection.close().then(() => void this.#leaving.delete(leaving));
    this.#leaving.add(leaving);
  }

  #reap(): void {
    for (const pooled of this.#connections.overdue(this.#eager)) this.#discard(pooled);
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
    const cause = this.#connector.lastError;
    const counts = `${inUse} of ${this.size} in use, ${waiting} waiting`;
    const raise = this.#environment.driver.single ? '' : 'raise size, or ';
    let advice = `${raise}look for a missing release(), or a call on the pool inside a transaction that should use tx`;
    if (cause !== undefined) advice = `connecting fails: ${messageOf(cause)}`;
    else if (this.#connector.opening > 0) advice = 'a new connection is still being opened';
    const message = `no connection within ${this.#environment.acquireTimeout} ms (${counts}); ${advice}`;
    return new DbError('pool-timeout', message, { cause });
  }
}
