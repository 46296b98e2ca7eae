/** Where a value may come from. */
export type Source =
  | { readonly kind: 'null' }
  | { readonly kind: 'computed'; readonly type: Computed }
  | { readonly kind: 'column'; readonly declared: string }
  | { readonly kind: 'marker'; readonly index: number };

/** The type of a value that a program makes itself, as a column would declare it. */
export type Computed = 'integer' | 'bigint' | 'real' | 'text' | 'blob' | 'any';

/** All that a register may hold. A record has `fields`, and that of a table its `rowid`. */
export interface Value {
  /** One bit for each source, as numbered by `Sources`. */
  readonly sources: bigint;
  readonly fields?: readonly Value[] | undefined;
  readonly rowid?: Value | undefined;
}

/** What a register holds before it is written. SQLite reads no such register. */
export const NOTHING: Value = { sources: 0n };
/** NULL, and nothing else. */
export const NULL: Value = { sources: 1n };

/** Whether NULL is among the things that it may be. */
export function mayBeNull({ sources }: Value): boolean {
  return (sources & NULL.sources) !== 0n;
}

/** The value, once it is known not to be NULL. */
export function withoutNull(value: Value): Value {
  return mayBeNull(value) ? { ...value, sources: value.sources & ~NULL.sources } : value;
}

/** All that either may be. It is `a` itself if `b` adds nothing. */
export function union(a: Value, b: Value): Value {
  if (a === b) return a;
  const sources = a.sources | b.sources;
  const fields = a.fields && b.fields ? unionOfFields(a.fields, b.fields) : (a.fields ?? b.fields);
  const rowid = a.rowid && b.rowid ? union(a.rowid, b.rowid) : (a.rowid ?? b.rowid);
  const same = sources === a.sources && fields === a.fields && rowid === a.rowid;
  if (same) return a;
  // Values that are the same object are compared at no cost.
  return sources === b.sources && !fields && !rowid ? b : { sources, fields, rowid };
}

/** A field past the end of a record is read as NULL. */
function unionOfFields(a: readonly Value[], b: readonly Value[]): readonly Value[] {
  const length = Math.max(a.length, b.length);
  const fields = Array.from({ length }, (_, i) => union(a[i] ?? NULL, b[i] ?? NULL));
  return fields.every((field, i) => field === a[i]) ? a : fields;
}

/** Numbers the sources that one program meets. */
export class Sources {
  readonly #all: Source[] = [{ kind: 'null' }];
  readonly #values = new Map<string, Value>();

  /** The value that comes from `source` alone. */
  valueOf(source: Source): Value {
    const key = Object.values(source).join();
    let value = this.#values.get(key);
    if (!value)
      this.#values.set(key, (value = { sources: 1n << BigInt(this.#all.push(source) - 1) }));
    return value;
  }

  /** A computed value that is not NULL. */
  computed(type: Computed): Value {
    return this.valueOf({ kind: 'computed', type });
  }

  /** A value of which nothing is known. */
  get unknown(): Value {
    return union(this.computed('any'), NULL);
  }

  /** The sources of `value`, other than NULL. */
  of(value: Value): Source[] {
    return this.#all.filter((_, i) => i > 0 && ((value.sources >> BigInt(i)) & 1n) === 1n);
  }
}
