import type { DbError } from '@rowkit/core';
import { copyOf, serverError } from '../errors.ts';
import { undoGuarded } from '../statements/guard.ts';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import type { Call } from './call.ts';

/** The calls that met a stale statement and did not run, until nothing is in flight. */
export class Repeats {
  readonly #channel: Channel;
  readonly #processId: number;
  #calls: Call[] = [];
  /** The numbers of the last call that ran, and of the last that may have written. */
  #lastRun = 0;
  #lastWrite = 0;

  constructor(channel: Channel, processId: number) {
    this.#channel = channel;
    this.#processId = processId;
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
    let error: (() => DbError) | undefined;
    try {
      if (calls[0]!.guarded) await undoGuarded(this.#channel);
      const missing = calls.find(({ refusal }) => refusal?.code === '26000')?.refusal;
      if (missing && (await this.#isBehindPooler())) {
        const message = `${missing.message}: the server is reached through a pooler such as PgBouncer; set the option pooler: true`;
        error = () => serverError({ ...missing, message }, 'config');
      }
    } catch (thrown) {
      error = () => copyOf(thrown as DbError);
    }
    return calls.filter((call) => {
      const overtaker = call.statement!.onlyReads ? this.#lastWrite : this.#lastRun;
      if (error) fail(call, error());
      else if (overtaker > call.number && !call.anyOrder) fail(call, call.overtaken());
      else return true;
      return false;
    });
  }

  /** A pooler makes up the process ID that it gives its client. */
  async #isBehindPooler(): Promise<boolean> {
    const [row] = await ask(this.#channel, 'select pg_catalog.pg_backend_pid()');
    return Number(row?.[0]) !== this.#processId;
  }
}
