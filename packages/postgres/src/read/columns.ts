import { Layout } from '@rowkit/core/driver';
import type { Codec, Decoder } from '../codecs/codec.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import type { Format } from '../wire/requests.ts';

/** The columns of a statement's result, and how each is asked for and read. */
export class Columns {
  static readonly none = new Columns([], []);

  readonly descriptions: readonly ColumnDescription[];
  readonly codecs: readonly Codec[];
  readonly formats: readonly Format[];
  readonly decoders: readonly Decoder[];
  readonly layout: Layout;
  /** Whether decoding may need more answers from the server. */
  readonly asks: boolean;

  constructor(described: readonly ColumnDescription[], codecs: readonly Codec[]) {
    this.codecs = codecs;
    this.formats = codecs.map(({ format }) => format);
    this.decoders = codecs.map(({ read }) => read);
    this.descriptions = described.map((column, i) => ({ ...column, format: this.formats[i]! }));
    this.layout = new Layout(described.map(({ name }, i) => ({ name, type: codecs[i]!.type })));
    this.asks = codecs.some(({ asks }) => asks);
  }

  /** Whether rows so described are what these columns expect. */
  matches(described: readonly ColumnDescription[]): boolean {
    return (
      described.length === this.descriptions.length &&
      this.descriptions.every(({ name, oid, format }, i) => {
        const other = described[i]!;
        return name === other.name && oid === other.oid && format === other.format;
      })
    );
  }
}
