import { readingOf, type MarkerUse, type Query, type Reading } from '@rowkit/core/driver';
import type { Catalog } from '../catalog.ts';
import type { Codec } from '../codecs/codec.ts';
import type { ServerFields } from '../errors.ts';
import type { Channel } from '../wire/channel.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import { Draft, type DraftOptions } from './draft.ts';
import { parseAll, type Answer } from './parser.ts';

/** A draft that the server has accepted. */
export interface Accepted {
  readonly error?: undefined;
  readonly draft: Draft;
  /** The OID that each occurrence of a marker has got. */
  readonly types: readonly number[];
  readonly columns: readonly ColumnDescription[];
}

/** The server's verdict on a draft. */
export type Verdict = Accepted | { readonly error: ServerFields };

/** Tells apart the values for which a statement needs other types. It is empty for the rest. */
export type Variant = (values: readonly unknown[]) => string;

/** Whether nothing but its value may be there to tell a marker's type. */
export function isOpen({ place, group }: MarkerUse): boolean {
  return group !== undefined || ['argument', 'operand', 'elsewhere'].includes(place.kind);
}

/** The search for the types of one statement's markers, for one call's values. */
export class MarkerTyping {
  readonly channel: Channel;
  readonly catalog: Catalog;
  readonly query: Query;
  readonly reading: Reading;
  readonly markers: readonly MarkerUse[];
  readonly values: readonly unknown[];
  /** For each occurrence, the column that it is assigned to. */
  columns: readonly (ColumnDescription | undefined)[] = [];
  /** For each occurrence that is a branch of a stored expression, that column. */
  branchColumns: readonly (ColumnDescription | undefined)[] = [];
  /** Each way in which the values have had a say, in order. */
  readonly variants: Variant[] = [];
  /** For some occurrences, what is sent in place of the value. */
  readonly conversions = new Map<number, (value: unknown) => unknown>();

  constructor(channel: Channel, catalog: Catalog, query: Query, values: readonly unknown[]) {
    this.channel = channel;
    this.catalog = catalog;
    this.query = query;
    this.reading = readingOf(query);
    // The markers in a definition, as in PREPARE, are not the statement's own.
    this.markers = values.length > 0 ? this.reading.markers : [];
    this.values = values;
  }

  /** The type of each assigned occurrence, and 0 for the others. */
  assignedTypes(): number[] {
    return this.markers.map((_, at) => this.columns[at]?.oid ?? 0);
  }

  draft(options: DraftOptions): Draft {
    return new Draft(this.query.text, this.markers, this.values.length, options);
  }

  verdictOn(draft: Draft, answer: Answer): Verdict {
    if (answer.error) return { error: draft.placed(answer.error) };
    const types = draft.parameterOf.map((parameter) => answer.oids[parameter]!);
    return { draft, types, columns: answer.columns };
  }

  /** Puts drafts to the server, in one flight. */
  async submit(...options: DraftOptions[]): Promise<Verdict[]> {
    const drafts = options.map((each) => this.draft(each));
    const answers = await parseAll(this.channel, drafts);
    return answers.map((answer, index) => this.verdictOn(drafts[index]!, answer));
  }

  codecs({ types }: Accepted): Promise<Codec[]> {
    return this.catalog.load(types);
  }
}
