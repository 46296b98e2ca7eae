import { assigning, encoderFor, encodeValues, type Cell, type Query } from '@rowkit/core/driver';
import { encoderOf, type Codec } from '../codecs/codec.ts';
import { withModifier } from '../codecs/modifier.ts';
import type { Accepted, MarkerTyping } from './marker-typing.ts';

type Encoder = (value: unknown) => Cell;

const encodeAny = encoderFor({ kind: 'variant', name: 'a value' });

/** A statement's parameters, and how each gets its cell from one of the caller's values. */
export class Parameters {
  static readonly none = new Parameters([], [], [], new Set());

  readonly codecs: readonly Codec[];
  /** How many values it takes. Any further parameter repeats one of them in another type. */
  readonly count: number;
  readonly #encoders: readonly Encoder[];
  /** For each value, the further parameters that repeat it. */
  readonly #repeats: readonly (number[] | undefined)[];
  readonly #takesArray: (index: number) => boolean;
  readonly #encode = (value: unknown, index: number): Cell => this.#encoders[index]!(value);

  private constructor(
    codecs: readonly Codec[],
    encoders: readonly Encoder[],
    repeats: readonly (number[] | undefined)[],
    arrays: ReadonlySet<number>,
  ) {
    this.codecs = codecs;
    this.count = repeats.length;
    this.#encoders = encoders;
    this.#repeats = repeats;
    this.#takesArray = (index) => arrays.has(index);
  }

  /** Those of an accepted draft, whose types have these codecs. */
  static of(typing: MarkerTyping, { draft }: Accepted, codecs: readonly Codec[]): Parameters {
    const repeats = typing.values.map((): number[] | undefined => undefined);
    const arrays = new Set<number>();
    // The rows of one INSERT share their columns.
    const byColumn = new Map<unknown, Encoder>();
    const encoders = draft.occurrenceOf.map((at, parameter): Encoder => {
      const { index, place } = typing.markers[at]!;
      const codec = codecs[parameter]!;
      if (parameter !== index) (repeats[index] ??= []).push(parameter);
      if (place.kind === 'compared' && codec.element) arrays.add(index);
      if (place.kind === 'null-test') return (value) => (encodeAny(value) === null ? null : true);
      const column = typing.columns[at];
      if (column && !byColumn.has(column)) {
        const stored = withModifier(codec, column.modifier);
        byColumn.set(column, assigning(stored.type, encoderOf(stored), typing.query.round));
      }
      const encode = byColumn.get(column) ?? encoderOf(codec);
      const convert = typing.conversions.get(at);
      return convert ? (value) => encode(convert(value)) : encode;
    });
    return new Parameters(codecs, encoders, repeats, arrays);
  }

  /** Throws `bind` for a value that one of its parameters cannot take. */
  encode(query: Query, values: readonly unknown[]): Cell[] {
    if (this.codecs.length === this.count) {
      return encodeValues(query, values, this.#encode, this.#takesArray);
    }
    const cells = new Array<Cell>(this.codecs.length);
    const encodeAll = (value: unknown, index: number): void => {
      for (const at of [index, ...(this.#repeats[index] ?? [])])
        cells[at] = this.#encode(value, at);
    };
    encodeValues(query, values, encodeAll, this.#takesArray);
    return cells;
  }
}
