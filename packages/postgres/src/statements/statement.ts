import { encodeValues, type Cell, type Query } from '@rowkit/core/driver';
import { encoderOf, writeCell, type Codec } from '../codecs/codec.ts';
import type { Columns } from '../read/columns.ts';
import { PORTAL, writeBind, writeDescribe, writeParse } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';
import { isPlanned, onlyReads } from './effects.ts';

/** A statement whose markers and columns the server has described. */
export class Statement {
  /** Its name in the server. Without one, it is parsed again for each call. */
  readonly name: string;
  columns: Columns;
  /** Whether nothing else may be in flight with it. */
  readonly alone: boolean;
  readonly onlyReads: boolean;
  readonly describedAt = Date.now();
  /** Its key in the cache. */
  key = '';
  /** The periods in which it was described, and in which the server last accepted it. */
  describedIn = -1;
  provenIn = -1;
  readonly #text: string;
  readonly #markers: readonly Codec[];
  readonly #encode: (value: unknown, index: number) => Cell;

  constructor(query: Query, name: string, markers: readonly Codec[], columns: Columns) {
    this.name = name;
    this.columns = columns;
    this.alone = columns.asks || !isPlanned(query) || query.verb === 'call';
    this.onlyReads = onlyReads(query);
    this.#text = query.text;
    this.#markers = markers;
    const encoders = markers.map(encoderOf);
    this.#encode = (value, index) => encoders[index]!(value);
  }

  get markerCount(): number {
    return this.#markers.length;
  }

  /** Throws `bind` for a value that its marker cannot take. */
  encode(query: Query, values: readonly unknown[]): Cell[] {
    return encodeValues(query, values, this.#encode);
  }

  /** Writes what makes a portal of it. With `rows`, those are asked for in their best formats. */
  writeBind(out: Writer, portal: string, cells: readonly Cell[], rows: boolean): void {
    const markers = this.#markers;
    if (this.name === '') {
      const oids = markers.map(({ oid }) => oid);
      writeParse(out, '', this.#text, oids);
    }
    const formats = rows ? this.columns.formats : [];
    writeBind(
      out,
      portal,
      this.name,
      cells.length,
      (i) => writeCell(out, markers[i]!, cells[i]!),
      formats,
    );
    // The server refuses a named statement whose columns have changed, but not one that it parses anew.
    if (this.name === '' && rows) writeDescribe(out, PORTAL, portal);
  }
}
