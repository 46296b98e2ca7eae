import { DbError } from '@rowkit/core';
import pgListen from 'pg-listen';
import type { Role } from '../config/config.ts';
import type { Handshake } from '../connect/handshake.ts';
import { misfit, reportedStanding } from '../connect/role.ts';
import { toPostgresError } from '../errors.ts';
import type { Notification } from './events.ts';

type CreateSubscriber = typeof pgListen.default;

// Node gives the exports of this CommonJS module, and a bundler their `default`.
const createSubscriber = pgListen.default ?? (pgListen as unknown as CreateSubscriber);

/** An answer that takes less than this is no sign of a dead connection. */
const LEAST_PATIENCE = 1000;
const PATIENCE_WITHOUT_HEARTBEAT = 10_000;

/** One connection of a listener. It is never reopened. */
export class Subscription {
  /** Resolves with the reason when the connection ends. */
  readonly lost: Promise<DbError>;
  onNotification: ((notification: Notification) => void) | undefined;
  readonly #handshake: Handshake;
  readonly #subscriber: ReturnType<CreateSubscriber>;

  /** `heartbeat` is in milliseconds; 0 is none. */
  constructor(handshake: Handshake, heartbeat: number) {
    const patience = heartbeat ? Math.max(heartbeat, LEAST_PATIENCE) : PATIENCE_WITHOUT_HEARTBEAT;
    const subscriber = createSubscriber(
      // With `pipeline`, pg takes overlapping queries and drops a connection on which one times out.
      { ...handshake.clientConfig, pipeline: true, query_timeout: patience },
      // pg-listen's own reconnection knows one host and cannot be stopped; a limit of 1 is none.
      { paranoidChecking: heartbeat, retryLimit: 1, parse: (payload) => payload },
    );
    this.#handshake = handshake;
    this.#subscriber = subscriber;

    // Each channel is also an event here, and an `error` event with no listener throws.
    subscriber.notifications.on('error', () => {});
    subscriber.events.on('notification', ({ channel, payload = '', processId }) => {
      this.onNotification?.({ type: 'notification', channel, payload, processId });
    });

    let cause: DbError | undefined;
    const remember = (error: unknown): unknown => (cause = toPostgresError(error));
    handshake.connection.on('error', remember).on('errorMessage', remember);
    this.lost = new Promise((resolve) => {
      const report = (): void => {
        handshake.destroy();
        const message = `the listener lost its connection${cause ? `: ${cause.message}` : ''}`;
        resolve(new DbError('connection', message, { code: cause?.code, cause }));
      };
      subscriber.events.on('error', report);
      handshake.connection.once('end', report);
    });
  }

  /** Logs in, and checks that the server suits `role`. */
  async open(role: Role): Promise<this> {
    const lost = await Promise.race([this.#subscriber.connect(), this.lost]);
    if (lost) throw lost;
    this.#handshake.verify();
    const standing = reportedStanding((name) => this.#handshake.reported.get(name));
    const problem = misfit(role, standing);
    if (problem) throw new DbError('connection', `${problem}, and a listener needs the primary`);
    return this;
  }

  /** Listens to a channel, or stops. It fails with `connection` only if the connection is lost. */
  async set(channel: string, listening: boolean): Promise<void> {
    try {
      await (listening ? this.#subscriber.listenTo(channel) : this.#subscriber.unlisten(channel));
    } catch (thrown) {
      // pg-listen now has the channel wrong, so the connection is of no more use.
      this.#handshake.destroy();
      throw toPostgresError(thrown);
    }
  }

  /** Resolves once the socket is closed, with no wait for the server. */
  async close(): Promise<void> {
    void this.#subscriber.close();
    this.#handshake.destroy();
    await this.lost;
  }
}
