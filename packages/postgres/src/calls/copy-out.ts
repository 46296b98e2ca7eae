import { Layout, readingOf, type Batch, type Cursor, type Query } from '@rowkit/core/driver';
import { cancelledError } from '../errors.ts';
import { command } from '../wire/ask.ts';
import { Exchange } from '../wire/exchange.ts';
import { writeQuery } from '../wire/requests.ts';
import { Writer } from '../wire/writer.ts';
import type { CallContext } from './call-context.ts';
import { checkCopy } from './copy-direction.ts';
import { checkOutcome } from './outcome.ts';

/** The socket is left unread past this, and the server waits. */
const BUFFER_BYTES = 256 * 1024;
const SAVEPOINT = 'rowkit_copy';

/** Gives the data of `COPY … TO STDOUT` as rows of one cell, which is a `Buffer` of any length. */
export class CopyOut implements Cursor {
  readonly layout = new Layout([{ name: 'data', type: { kind: 'other', name: 'COPY data' } }]);
  readonly #context: CallContext;
  readonly #query: Query;
  readonly #writes: boolean;
  /** Whether it runs in a savepoint, so that a cancel can stop it and doom no transaction. */
  readonly #guarded: boolean;
  readonly #data = new Writer();
  #exchange: Exchange | undefined;
  #ended: Promise<unknown> | undefined;
  #over = false;
  #settled = false;
  #wake: (() => void) | undefined;

  constructor(context: CallContext, query: Query) {
    checkCopy(query, 'to');
    this.#context = context;
    this.#query = query;
    this.#writes = readingOf(query).writes;
    this.#guarded = context.channel.inTransaction && !this.#writes;
  }

  read(): Promise<Batch | null> {
    const { channel, activity } = this.#context;
    return activity.track(async () => {
      if (!this.#exchange) await this.#start();
      if (this.#data.length === 0 && !this.#over) {
        channel.setReading(true);
        await new Promise<void>((resolve) => (this.#wake = resolve));
      }
      if (this.#data.length > 0) return { cells: [this.#data.take()], count: 1 };
      await this.#settle();
      return null;
    });
  }

  async close(): Promise<void> {
    const { channel, activity } = this.#context;
    const exchange = this.#exchange;
    if (!exchange || this.#settled) return;
    exchange.onCopyData = () => {};
    channel.setReading(true);
    const ended = activity.track(() => this.#ended!);
    if (!this.#writes && !this.#over) await activity.cancel();
    await ended;
    await activity.track(async () => {
      if (this.#writes) await this.#settle();
      else if (this.#guarded)
        await command(channel, `rollback to ${SAVEPOINT}; release ${SAVEPOINT}`);
    });
  }

  async #start(): Promise<void> {
    const { channel } = this.#context;
    if (this.#guarded) await command(channel, `savepoint ${SAVEPOINT}`);
    if (channel.cancelling) throw cancelledError();
    const exchange = (this.#exchange = new Exchange('query', this.#writes));
    exchange.onCopyData = (bytes) => {
      this.#data.bytes(bytes);
      if (this.#data.length >= BUFFER_BYTES) channel.setReading(false);
      this.#wake?.();
    };
    this.#ended = channel
      .attempt(exchange, (out) => writeQuery(out, this.#query.text))
      .then(() => {
        this.#over = true;
        channel.setReading(true);
        this.#wake?.();
      });
  }

  /** Throws unless the COPY has succeeded. */
  async #settle(): Promise<void> {
    const { channel, statements } = this.#context;
    this.#settled = true;
    checkOutcome(channel, statements, this.#query, this.#exchange!);
    if (this.#guarded) await command(channel, `release ${SAVEPOINT}`);
  }
}
