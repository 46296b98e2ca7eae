import { setImmediate as nextTurn } from 'node:timers/promises';
import { isUint8Array } from 'node:util/types';
import type { DbError } from '@rowkit/core';
import { readingOf, type Query, type Sink } from '@rowkit/core/driver';
import { refuse } from '../codecs/codec.ts';
import { cancelledError } from '../errors.ts';
import { damaged } from '../wire/bytes.ts';
import { Exchange } from '../wire/exchange.ts';
import { beginCopyData, writeCopyDone, writeCopyFail, writeQuery } from '../wire/requests.ts';
import type { CallContext } from './call-context.ts';
import { checkCopy } from './copy-direction.ts';
import { checkOutcome } from './outcome.ts';

const MESSAGE_BYTES = 64 * 1024;
const NOTHING = new Uint8Array();
/** A server that takes longer to give a COPY up is not reading, but waiting for something. */
const ABORT_MILLISECONDS = 50;

/** Sends a caller's bytes and strings to `COPY … FROM STDIN`. */
export class CopyIn implements Sink {
  readonly ended: Promise<unknown>;
  readonly #context: CallContext;
  readonly #query: Query;
  readonly #exchange: Exchange;
  /** What has not been put in a message, as it would make that too long. */
  #rest: Uint8Array = NOTHING;
  /** The position of the message that is being filled. */
  #message: number | undefined;
  /** The first half of a character, where a string ended in one. */
  #half = '';
  #open = true;
  /** The encoding that the statement names, if the server would misread UTF-8 by it. */
  readonly #otherEncoding: string | undefined;

  private constructor(context: CallContext, query: Query, exchange: Exchange) {
    this.#context = context;
    this.#query = query;
    this.#exchange = exchange;
    const encoding = readingOf(query).copyEncoding;
    if (!/utf.?8|unicode|sql.?ascii/i.test(encoding ?? 'utf8')) this.#otherEncoding = encoding;
    this.ended = context.channel.attempt(exchange, (out) => writeQuery(out, query.text));
  }

  /** Resolves when the server is ready for the data. */
  static async open(context: CallContext, query: Query): Promise<Sink> {
    const { channel } = context;
    checkCopy(query, 'from');
    if (channel.cancelling) throw cancelledError();
    // Nothing can be stored before the end of the data is sent.
    const exchange = new Exchange('query', false);
    const accepted = new Promise<void>((resolve) => (exchange.onCopyIn = resolve));
    const copy = new CopyIn(context, query, exchange);
    if (!(await Promise.race([accepted, copy.ended]))) return copy;
    throw await copy.#failure();
  }

  add(chunk: unknown): boolean {
    if (typeof chunk === 'string') {
      const text = this.#wholeCharacters(chunk);
      if (this.#otherEncoding && Buffer.byteLength(text) !== text.length) {
        refuse(
          `a string is sent as UTF-8, not ${this.#otherEncoding}: pass bytes, or drop ENCODING`,
        );
      }
      if (text.length > MESSAGE_BYTES) this.#rest = Buffer.from(text);
      else this.#write(text);
    } else if (!isUint8Array(chunk)) {
      refuse('each chunk of a COPY must be a string or a Uint8Array');
    } else if (this.#half !== '') refuseHalf();
    else if (chunk.length > MESSAGE_BYTES) this.#rest = chunk;
    else this.#write(chunk);
    return this.#rest.length > 0 || this.#context.channel.out.length >= MESSAGE_BYTES;
  }

  flush(): Promise<void> {
    const { channel, activity } = this.#context;
    return activity.track(async () => {
      do {
        if (this.#exchange.failed) throw await this.#failure();
        if (channel.cancelling) throw cancelledError();
        this.#write(this.#rest.subarray(0, MESSAGE_BYTES));
        this.#rest = this.#rest.subarray(MESSAGE_BYTES);
        this.#endMessage();
        await new Promise<void>((resolve) => channel.flush(resolve));
        if (this.#rest.length > 0) await nextTurn();
      } while (this.#rest.length > 0);
    });
  }

  finish(): Promise<number> {
    const { channel, statements, activity } = this.#context;
    const exchange = this.#exchange;
    return activity.track(async () => {
      if (exchange.failed) throw await this.#failure();
      if (this.#half !== '') refuseHalf();
      this.#open = false;
      exchange.runs = true;
      this.#endMessage();
      writeCopyDone(channel.out);
      channel.flush();
      await this.ended;
      checkOutcome(channel, statements, this.#query, exchange);
      return exchange.count;
    });
  }

  async abort(): Promise<void> {
    if (!this.#open) return;
    const { channel, activity } = this.#context;
    throw await activity.track(async () => {
      const timer = setTimeout(() => void activity.cancel(), ABORT_MILLISECONDS);
      this.#dropUnsent();
      if (!this.#exchange.failed) {
        writeCopyFail(channel.out, 'the data did not come to its end');
        channel.flush();
      }
      return await this.#failure().finally(() => clearTimeout(timer));
    });
  }

  /** Waits for the end of a COPY that has failed, and gives its error. */
  async #failure(): Promise<DbError> {
    const { channel } = this.#context;
    this.#open = false;
    this.#dropUnsent();
    await this.ended;
    return this.#exchange.failed
      ? channel.errorOf(this.#exchange)
      : channel.abandon(damaged('COPY ended too early'));
  }

  #wholeCharacters(chunk: string): string {
    const text = this.#half + chunk;
    const last = text.charCodeAt(text.length - 1);
    this.#half = last >= 0xd800 && last < 0xdc00 ? text.slice(-1) : '';
    const whole = this.#half === '' ? text : text.slice(0, -1);
    return whole.isWellFormed() ? whole : refuseHalf();
  }

  #write(data: string | Uint8Array): void {
    const { out } = this.#context.channel;
    this.#message ??= beginCopyData(out);
    if (typeof data === 'string') out.text(data);
    else out.bytes(data);
  }

  #endMessage(): void {
    if (this.#message !== undefined) this.#context.channel.out.endMessage(this.#message);
    this.#message = undefined;
  }

  #dropUnsent(): void {
    this.#context.channel.out.rewind(0);
    this.#message = undefined;
  }
}

function refuseHalf(): never {
  refuse('a string of the COPY holds a lone surrogate');
}
