import type { Batch } from '@rowkit/core/driver';
import { writeBinary, type Codec } from '../codecs/codec.ts';
import { damaged } from '../wire/bytes.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import {
  beginCopyData,
  BINARY,
  TEXT,
  writeCopyDone,
  writeCopyFail,
  writeQuery,
  type Format,
} from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';
import { columnList, type Column } from './describe-table.ts';

/** The signature, no flags, and no extension. */
const BINARY_HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const MESSAGE_BYTES = 48 * 1024;
const TAB = 0x09;
const NEWLINE = 0x0a;
const ESCAPES: Readonly<Record<string, string>> = {
  '\\': '\\\\',
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
};

interface CopyOptions {
  /** There is only one COPY, and so it is in text. */
  readonly single: boolean;
  /** No pooler is in the way. A server ignores the data of a COPY that it has refused. */
  readonly direct: boolean;
}

/**
 * Writes rows with COPY. It starts in binary. At the first value that only the server can parse,
 * it ends that COPY and goes on with another, in text.
 */
export class CopyWriter {
  readonly #channel: Channel;
  readonly #target: string;
  readonly #codecs: readonly Codec[];
  readonly #single: boolean;
  readonly #direct: boolean;
  #format: Format;
  #copy: { readonly exchange: Exchange; readonly over: Promise<unknown> } | undefined;
  #failed: Exchange | undefined;
  #stored = 0;

  /** `table` is a quoted name. */
  constructor(
    channel: Channel,
    table: string,
    columns: readonly Column[],
    { single, direct }: CopyOptions,
  ) {
    this.#direct = direct;
    this.#channel = channel;
    this.#target = `${table} (${columnList(columns)})`;
    this.#codecs = columns.map(({ codec }) => codec);
    this.#single = single;
    this.#format = single ? TEXT : BINARY;
  }

  async write(batch: Batch): Promise<void> {
    const channel = this.#channel;
    for (let row = 0; row < batch.count;) {
      const exchange = this.#failed ?? this.#copy?.exchange ?? (await this.#start());
      if (exchange.failed) return void (await this.finish());
      const first = row;
      channel.write((out) => (row = this.#writeRows(out, batch, first)));
      if (row === first) {
        await this.finish();
        this.#format = TEXT;
      } else if (channel.out.length >= MESSAGE_BYTES) {
        await new Promise<void>((resolve) => channel.flush(resolve));
      }
    }
  }

  /** Frees the connection for a query, and tells whether it could. A failure is kept for later. */
  async pause(): Promise<boolean> {
    if (!this.#single) await this.#complete();
    return !this.#copy && !this.#failed;
  }

  /** Gives the number of rows stored. */
  async finish(): Promise<number> {
    await this.#complete();
    if (this.#failed) throw this.#channel.errorOf(this.#failed);
    return this.#stored;
  }

  async discard(): Promise<void> {
    await this.#end((out) => writeCopyFail(out, 'the rows were discarded'));
  }

  async #complete(): Promise<void> {
    const exchange = await this.#end((out) => {
      if (this.#format === BINARY) {
        const message = beginCopyData(out);
        out.int16(-1);
        out.endMessage(message);
      }
      writeCopyDone(out);
    });
    if (exchange?.failed) this.#failed = exchange;
    else this.#stored += exchange?.count ?? 0;
  }

  async #start(): Promise<Exchange> {
    const channel = this.#channel;
    const binary = this.#format === BINARY;
    const text = `copy ${this.#target} from stdin${binary ? ' (format binary)' : ''}`;
    const exchange = new Exchange('query', true);
    const accepted = new Promise<void>((resolve) => (exchange.onCopyIn = resolve));
    const send = (): Promise<Exchange> => channel.attempt(exchange, (out) => writeQuery(out, text));
    const over = this.#direct ? channel.withoutFlush(send) : send();
    if (!this.#direct && (await Promise.race([accepted, over]))) {
      throw exchange.failed
        ? channel.errorOf(exchange)
        : channel.abandon(damaged('COPY never began'));
    }
    if (binary) {
      const message = beginCopyData(channel.out);
      channel.out.bytes(BINARY_HEADER);
      channel.out.endMessage(message);
    }
    this.#copy = { exchange, over };
    return exchange;
  }

  async #end(write: (out: Writer) => void): Promise<Exchange | undefined> {
    if (!this.#copy) return undefined;
    const { exchange, over } = this.#copy;
    this.#copy = undefined;
    if (!exchange.failed) {
      this.#channel.write(write);
      this.#channel.flush();
    }
    await over;
    return exchange;
  }

  /** Writes one message of rows from `row` on, and gives the first row that is not in it. */
  #writeRows(out: Writer, { cells, count }: Batch, row: number): number {
    const codecs = this.#codecs;
    const width = codecs.length;
    const message = beginCopyData(out);
    for (; row < count && out.length - message < MESSAGE_BYTES; row++) {
      const offset = row * width;
      if (this.#format === TEXT) {
        for (let column = 0; column < width; column++) {
          const cell = cells[offset + column]!;
          out.text(cell === null ? '\\N' : escaped(codecs[column]!.text(cell)));
          out.byte(column + 1 < width ? TAB : NEWLINE);
        }
        continue;
      }
      const start = out.length;
      let column = 0;
      out.int16(width);
      while (column < width && writeBinary(out, codecs[column]!, cells[offset + column]!)) column++;
      if (column === width) continue;
      out.rewind(start);
      break;
    }
    out.endMessage(message);
    return row;
  }
}

function escaped(text: string): string {
  return /[\\\n\r\t]/.test(text) ? text.replace(/[\\\n\r\t]/g, (char) => ESCAPES[char]!) : text;
}
