import { DbError } from '@rowkit/core';
import type { Role } from '../config/config.ts';
import type { Handshake } from '../pg-internals/handshake.ts';
import { misfit, reportedStanding } from '../connect/role.ts';
import { toPostgresError } from '../errors.ts';
import type { Notification } from './events.ts';
import type { CreateSubscriber } from './pg-listen.ts';

/** An answer that takes less than this is no sign of a dead connection. */
const LEAST_PATIENCE = 1000;
/** Bounds a query where no heartbeat does. */
const LISTEN_TIMEOUT = 10_000;

const LARGEST_PROCESS_ID = 2 ** 22;

/** One connection of a listener. It is never reopened. */
export class Subscription {
  /** Resolves with the reason when the connection ends. */
  readonly lost: Promise<DbError>;
  onNotification: ((notification: Notification) => void) | undefined;
  readonly #handshake: Handshake;
  readonly #subscriber: ReturnType<CreateSubscriber>;
  readonly #heartbeat: number;
  #cause: DbError | undefined;
  #watch: NodeJS.Timeout | undefined;

  /** `heartbeat` is in milliseconds; 0 is none. */
  constructor(createSubscriber: CreateSubscriber, handshake: Handshake, heartbeat: number) {
    const subscriber = createSubscriber(
      // With `pipeline`, pg takes a query while a heartbeat is under way.
      { ...handshake.clientConfig, pipeline: true, query_timeout: heartbeat ? 0 : LISTEN_TIMEOUT },
      // pg-listen's own reconnection knows one host and cannot be stopped; a limit of 1 is none.
      { paranoidChecking: heartbeat, retryLimit: 1, parse: (payload) => payload },
    );
    this.#handshake = handshake;
    this.#subscriber = subscriber;
    this.#heartbeat = heartbeat;

    // pg-listen quotes a channel's name by a list that lacks some keywords, such as `window`.
    handshake.rewriteStatements((text) => text.replace(/^((?:UN)?LISTEN) ([^"]+)$/, '$1 "$2"'));
    // Each channel is also an event here, and an `error` event with no listener throws.
    subscriber.notifications.on('error', () => {});
    subscriber.events.on('notification', ({ channel, payload = '', processId }) => {
      this.onNotification?.({ type: 'notification', channel, payload, processId });
    });

    this.lost = new Promise((resolve) => {
      const report = (): void => {
        clearTimeout(this.#watch);
        handshake.destroy();
        const cause = this.#cause;
        const message = `the listener lost its connection${cause ? `: ${cause.message}` : ''}`;
        resolve(new DbError('connection', message, { code: cause?.code, cause }));
      };
      subscriber.events.on('error', report);
      handshake.watch((error) => (this.#cause = toPostgresError(error)), report);
    });
  }

  /** A pooler makes up a random process id, which is seldom one that a system would give. */
  get maybePooled(): boolean {
    const { processId } = this.#handshake;
    return processId <= 0 || processId > LARGEST_PROCESS_ID;
  }

  /** Logs in, and checks that the server suits `role`. */
  async open(role: Role): Promise<this> {
    const lost = await Promise.race([this.#subscriber.connect(), this.lost]);
    if (lost) throw lost;
    this.#handshake.verify();
    const standing = reportedStanding((name) => this.#handshake.reported.get(name));
    const problem = misfit(role, standing);
    if (problem) throw new DbError('connection', `${problem}, and a listener needs the primary`);
    if (this.#heartbeat) this.#watchForSilence();
    return this;
  }

  /** Listens to a channel, or stops. It fails with `connection` only if the connection is lost. */
  async set(channel: string, listening: boolean): Promise<void> {
    try {
      await (listening ? this.#subscriber.listenTo(channel) : this.#subscriber.unlisten(channel));
    } catch (thrown) {
      const error = toPostgresError(thrown);
      if (error.kind === 'connection') this.#handshake.destroy();
      else if (listening) {
        // pg-listen has noted the channel all the same, and would pass over another try.
        await this.#subscriber.unlisten(channel)?.catch(() => {});
        this.#cause = undefined;
      }
      throw error;
    }
  }

  /** Sends a notification with no payload. */
  async notify(channel: string): Promise<void> {
    await this.#subscriber.notify(channel, undefined);
  }

  /** Resolves once the socket is closed, with no wait for the server. */
  async close(): Promise<void> {
    void this.#subscriber.close();
    this.#handshake.destroy();
    await this.lost;
  }

  /** pg's `query_timeout` would also run out during a slow login, or behind many notifications. */
  #watchForSilence(): void {
    const patience = Math.max(this.#heartbeat, LEAST_PATIENCE);
    const giveUp = (expired: NodeJS.Timeout): void => {
      if (this.#watch !== expired) return;
      this.#cause = new DbError('connection', 'the heartbeat got no answer');
      this.#handshake.destroy();
    };
    // A process that was busy runs its timers first, so the socket gets one more turn to be read.
    const awaitAnswer = (): void => {
      const timer: NodeJS.Timeout = setTimeout(() => setImmediate(giveUp, timer), patience);
      this.#watch = timer.unref();
    };
    const heard = (): void => {
      clearTimeout(this.#watch);
      this.#watch = setTimeout(awaitAnswer, this.#heartbeat).unref();
    };
    this.#handshake.socket.on('data', heard);
    heard();
  }
}
