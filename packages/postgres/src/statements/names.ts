import { randomBytes } from 'node:crypto';
import type { Channel } from '../wire/channel.ts';
import { STATEMENT, writeClose } from '../wire/requests.ts';

/** Names a session's statements in the server, and frees them there. */
export class StatementNames {
  readonly #channel: Channel;
  /** Behind a pooler, another client's statement of the same name would run in place of ours. */
  readonly #prefix = `rk_${randomBytes(6).toString('base64url')}_`;
  #count = 0;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  next(): string {
    return this.#prefix + (this.#count++).toString(36);
  }

  /** The message goes out in front of the next request, so it costs no round trip. */
  free(name: string): void {
    if (name !== '') writeClose(this.#channel.out, STATEMENT, name);
  }
}
