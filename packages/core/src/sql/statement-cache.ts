interface Entry<T> {
  readonly key: string;
  readonly value: T;
  older: Entry<T> | undefined;
  newer: Entry<T> | undefined;
}

/** A least-recently-used cache that calls `free` for every value that leaves it. */
export class StatementCache<T> {
  readonly #entries = new Map<string, Entry<T>>();
  readonly #capacity: number;
  readonly #free: ((value: T) => void) | undefined;
  #oldest: Entry<T> | undefined;
  #newest: Entry<T> | undefined;

  constructor(capacity: number, free?: (value: T) => void) {
    this.#capacity = capacity;
    this.#free = free;
  }

  get(key: string): T | undefined {
    const entry = this.#entries.get(key);
    if (entry !== undefined && entry !== this.#newest) {
      this.#unlink(entry);
      this.#link(entry);
    }
    return entry?.value;
  }

  /** Returns false, and leaves `value` to the caller, if the capacity is 0. */
  set(key: string, value: T): boolean {
    if (this.#capacity === 0) return false;
    this.delete(key);
    if (this.#oldest && this.#entries.size >= this.#capacity) this.delete(this.#oldest.key);
    const entry = { key, value, older: undefined, newer: undefined };
    this.#entries.set(key, entry);
    this.#link(entry);
    return true;
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    this.#unlink(entry);
    this.#free?.(entry.value);
  }

  clear(): void {
    while (this.#oldest) this.delete(this.#oldest.key);
  }

  #link(entry: Entry<T>): void {
    entry.older = this.#newest;
    entry.newer = undefined;
    if (this.#newest) this.#newest.newer = entry;
    else this.#oldest = entry;
    this.#newest = entry;
  }

  #unlink({ older, newer }: Entry<T>): void {
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
  }
}
