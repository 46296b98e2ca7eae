import type { DataType } from '../data-type.ts';
import type { AnyType } from '../type.ts';

/** The names that the engines have for one type. */
const SYNONYMS = [
  ['bool', 'boolean'],
  ['int2', 'smallint'],
  ['int4', 'int', 'integer'],
  ['int8', 'bigint'],
  ['float4', 'real'],
  ['float8', 'double', 'double precision'],
  ['numeric', 'decimal'],
  ['text', 'varchar', 'character varying'],
  ['bytea', 'blob'],
  ['timestamp', 'timestamp without time zone', 'datetime'],
  ['timestamptz', 'timestamp with time zone'],
  ['time', 'time without time zone'],
  ['timetz', 'time with time zone'],
];
const USUAL_NAMES = new Map(SYNONYMS.flatMap((names) => names.map((name) => [name, names[0]!])));

function tidied(name: string): string {
  return name
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/ ?([(,]) ?| (?=\))/g, '$1')
    .trim();
}

function usualName(name: string): string {
  return name.replace(/^[^[]+/, (base) => USUAL_NAMES.get(base) ?? base);
}

/** The `read` option: the types that untyped reads use, by the name of a column's type. */
export class TypesByName {
  readonly #exact = new Map<string, AnyType>();
  readonly #synonyms = new Map<string, AnyType>();

  constructor(types: Readonly<Record<string, AnyType | undefined>>) {
    for (const [key, type] of Object.entries(types)) {
      if (!type) continue;
      const nullable = type.nullable ? type : type.orNull;
      this.#exact.set(tidied(key), nullable);
      this.#synonyms.set(usualName(tidied(key)), nullable);
    }
  }

  /** The closest match: `numeric(10,2)`, then `numeric`, then `decimal`. */
  find(type: DataType): AnyType | undefined {
    const name = tidied(type.name);
    const bare = name.replace(/\([\d,-]*\)/g, '');
    // `float` is 32 bits wide on one engine and 64 on another, and `timestamp(3)` may be `timestamp_ms`.
    const usual =
      type.kind === 'float32' ? 'float4' : usualName(bare.replace(/(?<=^timestamp)_[mn]?s\b/, ''));
    return this.#exact.get(name) ?? this.#exact.get(bare) ?? this.#synonyms.get(usual);
  }
}
