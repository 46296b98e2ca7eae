import type { DbError } from '@rowkit/core';
import { copyOf } from '../errors.ts';
import { undoGuarded } from '../statements/guard.ts';
import type { Channel } from '../wire/channel.ts';
import type { CallContext } from './call-context.ts';
import type { Call } from './call.ts';
import type { PendingBegin } from './pending-begin.ts';

/** The calls that met a stale statement and did not run, until nothing is in flight. */
export class Repeats {
  readonly #channel: Channel;
  readonly #begin: PendingBegin;
  #calls: Call[] = [];
  /** The numbers of the last call that ran, and of the last that may have written. */
  #lastRun = 0;
  #lastWrite = 0;

  constructor({ channel, begin }: CallContext) {
    this.#begin = begin;
    this.#channel = channel;
  }

  get pending(): boolean {
    return this.#calls.length > 0;
  }

  add(call: Call): void {
    this.#calls.push(call);
  }

  ran(call: Call): void {
    this.#lastRun = call.number;
    if (!call.statement!.onlyReads) this.#lastWrite = call.number;
  }

  /** Readies the session, and gives the calls to make again, in order. It fails the others. */
  async recover(fail: (call: Call, error: unknown) => void): Promise<Call[]> {
    const calls = this.#calls;
    this.#calls = [];
    try {
      if (calls[0]!.guarded) await undoGuarded(this.#channel);
      else if (calls[0]!.begins) await this.#begin.undo();
    } catch (error) {
      for (const call of calls) fail(call, copyOf(error as DbError));
      return [];
    }
    return calls.filter((call) => {
      const overtaker = call.statement!.onlyReads ? this.#lastWrite : this.#lastRun;
      const overtaken = overtaker > call.number && !call.anyOrder;
      if (overtaken) fail(call, call.overtaken());
      return !overtaken;
    });
  }
}
