import type { Channel } from '../wire/channel.ts';
import { confirmCommit } from './confirm-commit.ts';

/** A cancel that reaches the server before its statement is lost, so it is sent again. */
const FIRST_PAUSE = 10;
const LONGEST_PAUSE = 500;

/** Counts a session's calls in progress: they keep the process alive, and a cancel is for them. */
export class Activity {
  /** Set while a cancel may still reach the server. No new call may start until then. */
  stopping: Promise<void> | undefined = undefined;
  readonly #channel: Channel;
  readonly #requestCancel: () => Promise<boolean>;
  readonly #onIdle: () => void;
  #calls = 0;
  #wake: (() => void) | undefined = undefined;

  constructor(channel: Channel, requestCancel: () => Promise<boolean>, onIdle: () => void) {
    this.#channel = channel;
    this.#requestCancel = requestCancel;
    this.#onIdle = onIdle;
    channel.keepAlive(false);
  }

  get idle(): boolean {
    return this.#calls === 0;
  }

  begin(): void {
    if (this.#calls++ === 0) this.#channel.keepAlive(true);
  }

  end(): void {
    if (--this.#calls > 0) return;
    this.#channel.keepAlive(false);
    this.#wake?.();
    this.#onIdle();
  }

  /** Runs `work` as a call. */
  async track<T>(work: () => Promise<T>): Promise<T> {
    if (this.stopping) await this.stopping;
    this.begin();
    try {
      const result = await work();
      if (this.#channel.committedUnderCancel) await confirmCommit(this.#channel);
      return result;
    } finally {
      this.end();
    }
  }

  /** Stops the calls in progress, and resolves when no cancel can still reach the server. */
  cancel(): Promise<void> {
    if (this.stopping || this.idle) return this.stopping ?? Promise.resolve();
    this.#channel.cancelling = true;
    return (this.stopping = this.#keepCancelling().then(() => {
      this.#channel.cancelling = this.#channel.committedUnderCancel = false;
      this.stopping = undefined;
    }));
  }

  async #keepCancelling(): Promise<void> {
    let stray = false;
    for (let pause = FIRST_PAUSE; !this.idle && !this.#channel.lost; pause *= 2) {
      if (!(await this.#requestCancel().catch(() => false))) stray = true;
      if (!this.idle) await this.#idleOrAfter(Math.min(pause, LONGEST_PAUSE));
    }
    // A request that was not acknowledged could arrive at any time, and hit another call.
    if (stray) this.#channel.destroy(new Error('a cancel request got no answer'));
  }

  #idleOrAfter(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#wake = undefined;
        resolve();
      };
      const timer = setTimeout(wake, milliseconds);
      this.#wake = wake;
    });
  }
}
