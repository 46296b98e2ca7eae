/** A message that `notify` or `NOTIFY` sent. */
export interface Notification {
  readonly type: 'notification';
  readonly channel: string;
  /** Exactly as it was sent; `''` if there was none. */
  readonly payload: string;
  /** The server process of the sender. */
  readonly processId: number;
}

/** Notifications may have been missed: read again whatever they would have announced. */
export interface Gap {
  readonly type: 'gap';
  readonly reason: 'reconnected' | 'overflow';
}

/** What a listener delivers. */
export type ListenerEvent = Notification | Gap;

/** Options of a listener. Times are milliseconds. */
export interface ListenerOptions {
  /** Default true. With false, a lost connection ends the listener with a `connection` error. */
  reconnect?: boolean | undefined;
  /** The most notifications kept for a slow consumer; more become a `gap`. Default 10 000. */
  maxQueued?: number | undefined;
  /** How often the connection is tested. Default 10 000; 0 is never. */
  heartbeat?: number | undefined;
}

/**
 * Receives notifications on a connection of its own. It keeps the process alive until it is closed.
 *
 * @example
 * await using listener = await db.listener();
 * await listener.listen('orders');
 * for await (const event of listener) {
 *   if (event.type === 'gap') await resync();
 *   else handle(event.channel, event.payload);
 * }
 */
export interface Listener extends AsyncIterable<ListenerEvent>, AsyncDisposable {
  /** Whatever is sent after this resolves is delivered, or else a `gap` is. */
  listen(channel: string): Promise<void>;
  unlisten(channel: string): Promise<void>;
  /** The next event, or `null` once the listener is closed. */
  next(): Promise<ListenerEvent | null>;
  /** Ends every loop over it, and drops the events not yet read. */
  close(): Promise<void>;
}
