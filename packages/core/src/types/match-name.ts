function loosen(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

/** Finds names exactly, or else ignoring case and underscores. More than one index is ambiguous. */
export class NameIndex {
  readonly #exact = new Map<string, number[]>();
  readonly #loose = new Map<string, number[]>();

  /** Each of `others` is a second name for the same index, unless it is one of `names`. */
  constructor(names: readonly string[], others: readonly (string | undefined)[] = []) {
    const add = (map: Map<string, number[]>, key: string, index: number): unknown =>
      map.get(key)?.push(index) ?? map.set(key, [index]);
    names.forEach((name, index) => {
      add(this.#exact, name, index);
      add(this.#loose, loosen(name), index);
      const other = others[index];
      if (other !== undefined && !names.includes(other)) add(this.#exact, other, index);
    });
  }

  find(name: string): readonly number[] {
    return this.#exact.get(name) ?? this.#loose.get(loosen(name)) ?? [];
  }
}

/** {@link NameIndex.find} for a list that is searched once or twice. */
export function matchName(names: readonly string[], name: string): readonly number[] {
  const index = names.indexOf(name);
  return index >= 0 && names.lastIndexOf(name) === index
    ? [index]
    : new NameIndex(names).find(name);
}
