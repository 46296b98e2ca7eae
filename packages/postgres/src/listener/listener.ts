import { setTimeout as sleep } from 'node:timers/promises';
import { DbError } from '@rowkit/core';
import { is, type Rules } from '@rowkit/core/driver';
import type { Connector } from '../connect/connector.ts';
import { toPostgresError } from '../errors.ts';
import { checkDelivery } from './check-delivery.ts';
import { EventQueue } from './event-queue.ts';
import type { Listener, ListenerEvent, ListenerOptions } from './events.ts';
import { checkChannel } from './notify.ts';
import { loadPgListen } from './pg-listen.ts';
import type { Subscription } from './subscription.ts';

/** The rules for {@link ListenerOptions}. */
export const listenerRules: Rules = {
  reconnect: is.boolean,
  maxQueued: is.count(1),
  heartbeat: is.milliseconds,
};

/** What a listener reports to whoever opened it. */
export interface ListenerOwner {
  onWarning?: ((warning: Error) => void) | undefined;
  onEnd?: () => void;
}

const FIRST_DELAY = 50;
const LONGEST_DELAY = 5000;

/** An error of the caller's own, with the stack of its call. */
function forCaller(error: DbError): DbError {
  const { kind, message, code, severity, detail, hint, cause } = error;
  return new DbError(kind, message, { engine: 'postgres', code, severity, detail, hint, cause });
}

/** A {@link Listener} that outlives its connections. */
export class ReconnectingListener implements Listener {
  readonly #connector: Connector;
  readonly #owner: ListenerOwner;
  readonly #reconnects: boolean;
  readonly #heartbeat: number;
  readonly #queue: EventQueue;
  readonly #channels = new Set<string>();
  readonly #closing = new AbortController();
  /** The latest connection, which may still be listening to the channels one by one. */
  #subscription: Subscription | undefined;
  #ready = false;
  #failure: DbError | undefined;
  #changes: Promise<unknown> = Promise.resolve();

  constructor(connector: Connector, options: ListenerOptions, owner: ListenerOwner) {
    const { reconnect = true, maxQueued = 10_000, heartbeat = 10_000 } = options;
    this.#connector = connector;
    this.#owner = owner;
    this.#reconnects = reconnect;
    this.#heartbeat = heartbeat < 2 ** 31 ? heartbeat : 0;
    this.#queue = new EventQueue(maxQueued);
  }

  /** Makes the first connection, which is not retried. */
  async start(): Promise<this> {
    try {
      await this.#subscribe('first');
      return this;
    } catch (error) {
      await this.close();
      throw forCaller(toPostgresError(error));
    }
  }

  listen(channel: string): Promise<void> {
    return this.#change(channel, true);
  }

  unlisten(channel: string): Promise<void> {
    return this.#change(channel, false);
  }

  async next(): Promise<ListenerEvent | null> {
    const event = await this.#queue.take();
    if (event === null && this.#failure && !this.#closed) throw forCaller(this.#failure);
    return event;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<ListenerEvent> {
    for (let event; (event = await this.next());) yield event;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#queue.clear();
    this.#queue.end();
    await this.#subscription?.close();
    this.#owner.onEnd?.();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #closed(): boolean {
    return this.#closing.signal.aborted;
  }

  #checkOpen(): void {
    if (this.#closed) throw new DbError('closed', 'the listener is closed');
    if (this.#failure) throw this.#failure;
  }

  /** Changes take turns, so that a second `listen` to a channel waits for the first. */
  async #change(channel: string, listening: boolean): Promise<void> {
    checkChannel(channel);
    const change = this.#changes.then(() => this.#apply(channel, listening));
    this.#changes = change.catch(() => {});
    try {
      await change;
    } catch (error) {
      throw forCaller(error as DbError);
    }
  }

  async #apply(channel: string, listening: boolean): Promise<void> {
    this.#checkOpen();
    if (listening) this.#channels.add(channel);
    else this.#channels.delete(channel);
    // With no connection, the next one takes up the channel, and a gap covers the time between.
    if (!this.#ready) return;
    try {
      await this.#subscription?.set(channel, listening);
    } catch (error) {
      this.#checkOpen();
      if (this.#reconnects && (error as DbError).kind === 'connection') return;
      this.#channels.delete(channel);
      throw error;
    }
  }

  async #connect(): Promise<Subscription> {
    const createSubscriber = await loadPgListen();
    const { Subscription } = await import('./subscription.ts');
    // A standby can neither listen nor notify.
    const role = this.#connector.config.role === 'read-write' ? 'read-write' : 'primary';
    return await this.#connector.connect(role, this.#closing.signal, (handshake) =>
      new Subscription(createSubscriber, handshake, this.#heartbeat).open(role),
    );
  }

  async #subscribe(occasion: 'first' | 'again'): Promise<void> {
    const subscription = await this.#connect();
    this.#subscription = subscription;
    try {
      this.#checkOpen();
      if (occasion === 'first' && subscription.maybePooled) {
        await checkDelivery(subscription, () => this.#connect());
      }
      // This loop also meets the channels that are added while it runs.
      for (const channel of this.#channels) await this.#resume(subscription, channel);
    } catch (error) {
      await subscription.close();
      throw error;
    }
    this.#ready = true;
    if (occasion === 'again') this.#queue.reconnected();
    subscription.onNotification = (notification) => {
      if (this.#channels.has(notification.channel)) this.#queue.add(notification);
    };
    void subscription.lost.then((reason) => this.#recover(reason));
  }

  /** A channel that the server refuses is reported and dropped, and costs the others nothing. */
  async #resume(subscription: Subscription, channel: string): Promise<void> {
    try {
      await subscription.set(channel, true);
    } catch (thrown) {
      const error = toPostgresError(thrown);
      // Any other error, such as a timeout, is not for the channel's name, and may pass.
      if (error.kind !== 'data') throw error;
      this.#channels.delete(channel);
      this.#warn(`a listener has dropped the channel "${channel}"`, error);
    }
  }

  async #recover(reason: DbError): Promise<void> {
    this.#ready = false;
    if (!this.#reconnects) {
      this.#failure = reason;
      this.#queue.end();
      return this.#owner.onEnd?.();
    }
    let warned = false;
    for (let delay = FIRST_DELAY; !this.#closed; delay = Math.min(delay * 2, LONGEST_DELAY)) {
      try {
        await sleep(delay * (0.5 + Math.random() / 2), undefined, { signal: this.#closing.signal });
        return await this.#subscribe('again');
      } catch (thrown) {
        const error = toPostgresError(thrown);
        // A server that is down comes back by itself; a refused login needs someone to act.
        if (this.#closed || warned || error.kind === 'connection') continue;
        warned = true;
        this.#warn('a listener cannot reconnect, and keeps trying', error);
      }
    }
  }

  #warn(problem: string, cause: DbError): void {
    const message = `${problem}: ${cause.message}`;
    const warning = new DbError(cause.kind, message, { engine: 'postgres', cause });
    try {
      (this.#owner.onWarning ?? process.emitWarning)(warning);
    } catch {
      process.emitWarning(warning);
    }
  }
}
