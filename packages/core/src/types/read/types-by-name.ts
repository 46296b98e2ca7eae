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

/** Shorter names, such as `json` and `jsonb`, are often one letter apart on purpose. */
const SHORTEST_SUSPECT = 6;
/** DuckDB's, which are one letter from their signed twins. */
const UNSIGNED = /^u?(tinyint|smallint|integer|bigint|hugeint)$/;

/** Whether one letter is added, dropped or changed, or two neighbours are swapped. */
function oneSlipApart(a: string, b: string): boolean {
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const [x, y] = [a.slice(same), b.slice(same)];
  const swapped = y.charAt(1) + y.charAt(0) + y.slice(2);
  return (
    x !== y && (x.slice(1) === y.slice(1) || x.slice(1) === y || x === y.slice(1) || x === swapped)
  );
}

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
  /** Keys that may be misspelt. They cannot be refused, as a database may have a type of any name. */
  readonly #suspects = new Set<string>();
  readonly #warn: (warning: string) => void;

  constructor(
    types: Readonly<Record<string, AnyType | undefined>>,
    warn: (warning: string) => void,
  ) {
    this.#warn = warn;
    for (const [key, type] of Object.entries(types)) {
      if (!type) continue;
      const nullable = type.nullable ? type : type.orNull;
      const name = tidied(key);
      this.#exact.set(name, nullable);
      this.#synonyms.set(usualName(name), nullable);
      const known = USUAL_NAMES.has(name) || UNSIGNED.test(name) || /[([]/.test(name);
      if (!known && name.length >= SHORTEST_SUSPECT) this.#suspects.add(name);
    }
  }

  /** The closest match: `numeric(10,2)`, then `numeric`, then `decimal`. */
  find(type: DataType): AnyType | undefined {
    const name = tidied(type.name);
    const bare = name.replace(/\([\d,-]*\)/g, '');
    // `float` is 32 bits wide on one engine and 64 on another, and `timestamp(3)` may be `timestamp_ms`.
    const usual =
      type.kind === 'float32' ? 'float4' : usualName(bare.replace(/(?<=^timestamp)_[mn]?s\b/, ''));
    const found = this.#exact.get(name) ?? this.#exact.get(bare) ?? this.#synonyms.get(usual);
    if (found) this.#suspects.delete(bare);
    else if (this.#suspects.size > 0) this.#warnOfSlips(bare, usual);
    return found;
  }

  #warnOfSlips(bare: string, usual: string): void {
    const names = [bare, ...(SYNONYMS.find(([first]) => first === usual) ?? [])];
    for (const key of this.#suspects) {
      const meant = names.find((name) => oneSlipApart(key, name));
      if (meant === undefined) continue;
      this.#suspects.delete(key);
      this.#warn(
        `option "read" has "${key}", which does not apply to a column of type ${bare}; did you mean "${meant}"?`,
      );
    }
  }
}
