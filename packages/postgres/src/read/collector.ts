import { DbError } from '@rowkit/core';
import type { Batch, RowTaker } from '@rowkit/core/driver';
import type { Catalog } from '../catalog.ts';
import type { Codec, Composite, Decoder, Lookups } from '../codecs/codec.ts';
import { record, recordAsText } from '../codecs/record.ts';
import { textAt } from '../wire/text.ts';
import type { Channel } from '../wire/channel.ts';
import type { RowSink } from '../wire/exchange.ts';
import { kept } from '../wire/read-buffer.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import { BINARY, type Format } from '../wire/requests.ts';
import { Batcher } from './batcher.ts';
import { Columns } from './columns.ts';
import { ServerLookups } from './server-lookups.ts';

/** For columns that never ask. */
const NO_LOOKUPS = undefined as unknown as Lookups;

/**
 * Collects the rows of a result. As a rule they are decoded as they come. Records, and columns that
 * are not as expected, may need answers from the server: such rows wait until the reply is over.
 */
export class Collector implements RowSink {
  /** They may change in `takeLate`. */
  columns: Columns;
  readonly #batcher: Batcher;
  #raw: Buffer[] | undefined;
  #checked: Set<Composite> | undefined = undefined;
  #unexpected: readonly ColumnDescription[] | undefined = undefined;

  constructor(columns: Columns, taker?: RowTaker) {
    this.columns = columns;
    this.#batcher = new Batcher(
      columns.decoders,
      NO_LOOKUPS,
      taker && ((batch) => taker.take(columns.layout, batch)),
    );
    this.#raw = columns.asks ? [] : undefined;
  }

  /** Whether the rows must be had by `takeLate`. */
  get late(): boolean {
    return this.#raw !== undefined;
  }

  describe(columns: readonly ColumnDescription[]): void {
    if (this.columns.matches(columns)) return;
    this.#unexpected = columns;
    this.#raw = [];
  }

  add(bytes: Buffer, start: number, end: number): void {
    if (this.#raw) this.#raw.push(kept(bytes, start, end));
    else this.#batcher.add(bytes, start, end);
  }

  /** The rows added since the last call. */
  take(): Batch[] {
    return this.#batcher.take();
  }

  /** As `take`. The channel must be free for a query. */
  async takeLate(channel: Channel, catalog: Catalog): Promise<Batch[]> {
    const rows = this.#raw!.splice(0);
    const described = this.#unexpected ?? this.columns.descriptions;
    const oids = described.map(({ oid }) => oid);
    const lookups = new ServerLookups(channel, catalog, (this.#checked ??= new Set()));
    try {
      for (let reload = !this.columns.matches(described); ;) {
        if (reload) {
          const loaded = (await catalog.load(oids)).map((codec, i) =>
            codec === record && described[i]!.format !== BINARY ? recordAsText : codec,
          );
          this.columns = new Columns(described, loaded);
        }
        const { codecs } = this.columns;
        const decoders = described.map(({ format }, i) => decoderFor(codecs[i]!, format, lookups));
        const batcher = new Batcher(decoders, lookups);
        for (const row of rows) batcher.add(row, 0, row.length);
        const news = await lookups.answer();
        if (!news) return batcher.take();
        reload = news === 'types';
      }
    } catch (error) {
      throw error instanceof DbError ? error : channel.abandon(error);
    }
  }
}

function decoderFor(codec: Codec, format: Format, lookups: ServerLookups): Decoder {
  if (format === codec.format) return codec.read;
  if (format === BINARY) return codec.readBinary;
  return (bytes, start, end) => {
    const binary = lookups.binaryOf(codec.oid, textAt(bytes, start, end));
    return binary ? codec.readBinary(binary, 0, binary.length, lookups) : null;
  };
}
