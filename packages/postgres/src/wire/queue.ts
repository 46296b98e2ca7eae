/** First in, first out, at a constant cost however long it is. */
export class Queue<T> {
  #items: (T | undefined)[] = [];
  #head = 0;
  #tail = 0;

  get length(): number {
    return this.#tail - this.#head;
  }

  get first(): T | undefined {
    return this.#head < this.#tail ? this.#items[this.#head] : undefined;
  }

  push(item: T): void {
    this.#items[this.#tail++] = item;
  }

  shift(): T | undefined {
    if (this.#head === this.#tail) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head++] = undefined;
    if (this.#head > 1024 && this.#head > this.length) this.prepend([]);
    else if (this.#head === this.#tail) this.#head = this.#tail = 0;
    return item;
  }

  /** Puts `items` before all others, at a cost in proportion to the length. */
  prepend(items: readonly T[]): void {
    this.#items = [...items, ...this.#items.slice(this.#head, this.#tail)];
    this.#head = 0;
    this.#tail = this.#items.length;
  }
}
