import type { ListenerEvent, Notification } from './events.ts';

/** Events on their way to a consumer, in bounded memory. */
export class EventQueue {
  readonly #capacity: number;
  readonly #takers: ((event: ListenerEvent | null) => void)[] = [];
  // Two stacks, since `shift` copies a long array.
  #incoming: ListenerEvent[] = [];
  #outgoing: ListenerEvent[] = [];
  #notifications = 0;
  #overflowed = false;
  #ended = false;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** After an overflow all are dropped until its gap is read, so that one gap covers them. */
  add(notification: Notification): void {
    if (this.#overflowed) return;
    if (this.#notifications < this.#capacity) {
      this.#notifications++;
      this.#push(notification);
    } else {
      this.#overflowed = true;
      this.#push({ type: 'gap', reason: 'overflow' });
    }
  }

  /** Reports a reconnection, unless the last unread event already does. */
  reconnected(): void {
    const last = this.#incoming.at(-1) ?? this.#outgoing[0];
    if (last?.type === 'gap' && last.reason === 'reconnected') return;
    this.#push({ type: 'gap', reason: 'reconnected' });
  }

  /** The next event, or `null` once the queue has ended and is empty. */
  take(): Promise<ListenerEvent | null> {
    const event = this.#pop();
    if (event || this.#ended) return Promise.resolve(event ?? null);
    return new Promise((resolve) => this.#takers.push(resolve));
  }

  /** No more events will come. Those queued can still be taken. */
  end(): void {
    this.#ended = true;
    for (const taker of this.#takers.splice(0)) taker(null);
  }

  /** Drops the events that are queued. */
  clear(): void {
    this.#incoming = [];
    this.#outgoing = [];
  }

  #push(event: ListenerEvent): void {
    if (this.#ended) return;
    this.#incoming.push(event);
    this.#takers.shift()?.(this.#pop() ?? null);
  }

  #pop(): ListenerEvent | undefined {
    if (this.#outgoing.length === 0) this.#outgoing = this.#incoming.splice(0).reverse();
    const event = this.#outgoing.pop();
    if (event?.type === 'notification') this.#notifications--;
    else if (event?.reason === 'overflow') this.#overflowed = false;
    return event;
  }
}
