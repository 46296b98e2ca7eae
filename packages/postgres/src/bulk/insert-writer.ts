import type { Batch } from '@rowkit/core/driver';
import { writeCell, type Codec } from '../codecs/codec.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import { writeBind, writeExecute, writeParse } from '../wire/requests.ts';

/**
 * Writes rows with INSERT, where COPY would not do the same. Each row is a statement of its own,
 * since a rule sees the table as it was when its statement began; a batch takes one round trip.
 */
export class InsertWriter {
  readonly #channel: Channel;
  readonly #text: string;
  readonly #codecs: readonly Codec[];

  /** `target` is a quoted table and its list of columns. */
  constructor(channel: Channel, target: string, codecs: readonly Codec[]) {
    this.#channel = channel;
    this.#text = `insert into ${target} values (${codecs.map((_, i) => `$${i + 1}`).join(', ')})`;
    this.#codecs = codecs;
  }

  async write({ cells, count }: Batch): Promise<void> {
    const codecs = this.#codecs;
    const width = codecs.length;
    const oids = codecs.map(({ oid }) => oid);
    await this.#channel.perform(new Exchange('sync', true), (out) => {
      writeParse(out, '', this.#text, oids);
      for (let offset = 0; offset < count * width; offset += width) {
        writeBind(out, '', '', width, (i) => writeCell(out, codecs[i]!, cells[offset + i]!), []);
        writeExecute(out, '', 0);
      }
    });
  }

  async finish(): Promise<void> {}

  async discard(): Promise<void> {}
}
