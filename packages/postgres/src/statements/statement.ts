import { readingOf, type Cell, type Query } from '@rowkit/core/driver';
import { writeCell } from '../codecs/codec.ts';
import type { Columns } from '../read/columns.ts';
import type { Exchange } from '../wire/exchange.ts';
import { PORTAL, writeBind, writeDescribe, writeParse } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';
import { isPlanned, onlyReads } from './effects.ts';
import type { Parameters } from './parameters.ts';
import type { Proof } from './proof.ts';
import { setsPath } from './search-path.ts';

/** What the server has told of a statement. */
export interface Description {
  /** As it is sent. */
  readonly text: string;
  readonly parameters: Parameters;
  readonly columns: Columns;
  readonly proofs: readonly Proof[];
}

/** A statement whose markers and columns the server has described. */
export class Statement implements Description {
  /** Its name in the server. Without one, it is parsed again for each call. */
  readonly name: string;
  readonly text: string;
  readonly parameters: Parameters;
  readonly columns: Columns;
  readonly proofs: readonly Proof[];
  /** Whether nothing else may be in flight with it. */
  readonly alone: boolean;
  readonly writes: boolean;
  readonly calls: boolean;
  readonly onlyReads: boolean;
  readonly setsPath: boolean;
  readonly describedAt = Date.now();
  /** How many rows a stream of it first asks for. */
  firstFetch = 1;
  /** Its key in the cache. */
  key = '';
  /** Whether it was sent under its name, the server has parsed that, and its rows were as described. */
  sent = false;
  parsed = false;
  confirmed = false;
  /** The periods in which it was described, and in which the server last accepted it. */
  describedIn = -1;
  acceptedIn = -1;
  /** The count of changes in this process when its proofs were last sent. */
  provenAt = -1;
  /** If its markers' types may depend on the search path: the number of the one that it had. */
  path: number | undefined;

  constructor(query: Query, name: string, { text, parameters, columns, proofs }: Description) {
    const reading = readingOf(query);
    this.name = name;
    this.text = text;
    this.parameters = parameters;
    this.columns = columns;
    this.proofs = proofs;
    this.alone = columns.asks || !isPlanned(query) || query.verb === 'call';
    this.writes = reading.writes;
    this.calls = reading.calls;
    this.onlyReads = onlyReads(query);
    this.setsPath = setsPath(query);
  }

  writeProofs(out: Writer, exchange: Exchange): void {
    for (const proof of this.proofs) proof.write(out, exchange);
  }

  /** Writes what makes a portal of it. With `rows`, those are asked for in their best formats. */
  writeBind(out: Writer, portal: string, cells: readonly Cell[], rows: boolean): void {
    const { codecs } = this.parameters;
    // With every type stated, it means the same wherever a pooler has it parsed again.
    if (!this.sent) {
      const oids = codecs.map(({ oid }) => oid);
      writeParse(out, this.name, this.text, oids);
    }
    const formats = rows ? this.columns.formats : [];
    writeBind(
      out,
      portal,
      this.name,
      cells.length,
      (i) => writeCell(out, codecs[i]!, cells[i]!),
      formats,
    );
    // The server refuses a named statement whose columns have changed, but not one that it parses anew.
    if (rows && !this.confirmed) writeDescribe(out, PORTAL, portal);
  }
}
