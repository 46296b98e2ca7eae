import { mayBeNull, NOTHING, NULL, union, type Value } from './value.ts';

/** Each number has a slot for that register, and two for that cursor. */
const [ROWS, POSITION, SLOTS] = [1, 2, 3];

/** What a program's registers and cursors may hold at one instruction. */
export class State {
  #values: (Value | undefined)[];
  /** Whether another state has the same array of values, which must then be copied to be changed. */
  #shared: boolean;
  /** The registers whose integer is known exactly: return addresses and flags. */
  readonly #integers: Map<number, number>;

  constructor(from?: State) {
    this.#values = from ? from.#values : [];
    this.#integers = new Map(from && from.#integers);
    this.#shared = from !== undefined;
    if (from) from.#shared = true;
  }

  /** Forgets the integers that are not `needed`. The key is equal for states whose others are. */
  keyKeeping(needed: (register: number) => boolean): string {
    for (const register of this.#integers.keys()) {
      if (!needed(register)) this.#integers.delete(register);
    }
    return [...this.#integers].sort(([a], [b]) => a - b).join(';');
  }

  get(register: number): Value {
    return this.#at(register * SLOTS);
  }

  range(first: number, count: number): Value[] {
    return Array.from({ length: count }, (_, i) => this.get(first + i));
  }

  set(register: number, value: Value): void {
    this.#put(register * SLOTS, value);
    this.#integers.delete(register);
  }

  integer(register: number): number | undefined {
    return this.#integers.get(register);
  }

  setInteger(register: number, integer: number | undefined): void {
    if (integer === undefined) this.#integers.delete(register);
    else this.#integers.set(register, integer);
  }

  /** The record that any row of a cursor may be. */
  rows(cursor: number): Value {
    return this.#at(cursor * SLOTS + ROWS);
  }

  setRows(cursor: number, record: Value): void {
    this.#put(cursor * SLOTS + ROWS, record);
  }

  /** Whether a cursor is certainly on a row. If it is not, its columns are read as NULL. */
  isOnRow(cursor: number): boolean {
    return !mayBeNull(this.#at(cursor * SLOTS + POSITION));
  }

  setOnRow(cursor: number, certain: boolean): void {
    this.#put(cursor * SLOTS + POSITION, certain ? NOTHING : NULL);
  }

  /** Takes in all that `other` may hold, and says whether that added anything. */
  merge(other: State): boolean {
    let grew = false;
    const values = other.#values;
    for (let slot = 0; slot < values.length; slot++) {
      const value = values[slot];
      if (value === undefined || value === this.#values[slot]) continue;
      const before = this.#at(slot);
      const after = union(before, value);
      this.#put(slot, after);
      grew ||= after !== before;
    }
    return grew;
  }

  #at(slot: number): Value {
    return this.#values[slot] ?? NOTHING;
  }

  #put(slot: number, value: Value): void {
    if (value === this.#at(slot)) return;
    if (this.#shared) this.#values = this.#values.slice();
    this.#shared = false;
    while (this.#values.length < slot) this.#values.push(undefined);
    this.#values[slot] = value;
  }
}
