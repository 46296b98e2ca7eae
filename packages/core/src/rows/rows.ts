import { checkOptions } from '../options/rules.ts';
import type { Plan } from '../sql/plan.ts';
import type { Infer, Shape } from '../types/shape.ts';
import type { Layout } from './layout.ts';
import type { Mapper } from './mapper.ts';
import type { Batch, Result } from './result.ts';
import { INSPECT, located, OBJECT_RULES, Row, type Inspect, type ObjectOptions } from './row.ts';

const ROWS_SHOWN = 100;

/** A column of a result. */
export interface Column {
  readonly name: string;
  /** The engine's name for its type. */
  readonly type: string;
  /** The type that the `read` option gives it, if any, such as `t.jsDate`. */
  readonly readAs?: string;
}

/** The columns of a result, as callers see them. */
export function columnsOf(layout: Layout): Column[] {
  return layout.fields.map(({ name, type }) => {
    const readAs = layout.readAs(type);
    return readAs ? { name, type: type.name, readAs } : { name, type: type.name };
  });
}

/** The rows in all of `batches`. */
export function countRows(batches: readonly Batch[]): number {
  let count = 0;
  for (const batch of batches) count += batch.count;
  return count;
}

/** Builds one value from each row of a result. */
export function mapRows<T>({ layout, batches }: Result, map: Mapper<T>): T[] {
  const width = layout.fields.length;
  const mapped = new Array<T>(countRows(batches));
  let at = 0;
  for (const { cells, count } of batches) {
    for (let row = 0; row < count; row++) mapped[at++] = map(cells, row * width);
  }
  return mapped;
}

/**
 * All rows of a result, in memory. There is nothing to close.
 *
 * @example
 * for (const row of await db.query('select id from users')) row.get(t.int, 0);
 */
export class Rows implements Iterable<Row> {
  readonly count: number;
  /** Rows that the statement inserted, updated or deleted. */
  readonly changed: number;
  readonly #result: Result;
  readonly #origin: Plan;
  #columns: Column[] | undefined;
  #batch = 0;
  #row = 0;

  /** @internal */
  constructor(result: Result, origin: Plan) {
    this.count = countRows(result.batches);
    this.changed = result.changed;
    this.#result = result;
    this.#origin = origin;
  }

  /** The statement's verb in capitals, such as `INSERT`. After `WITH`, that of the main statement. */
  get command(): string {
    return this.#origin.verb.toUpperCase();
  }

  /** On SQLite, the rowid of the last row that the statement inserted, if it inserted any. */
  get lastInsertRowid(): number | bigint | undefined {
    return this.#result.lastInsertRowid;
  }

  get columns(): readonly Column[] {
    return (this.#columns ??= columnsOf(this.#result.layout));
  }

  /** The position of a column, or -1 if there is none of that name. */
  columnIndex(name: string): number {
    try {
      return this.#result.layout.find(name);
    } catch (error) {
      throw located(error, this.#origin);
    }
  }

  /** The next row, or `null` after the last. Loops and the `to…` methods always see all rows. */
  next(): Row | null {
    const { layout, batches } = this.#result;
    const batch = batches[this.#batch];
    if (!batch) return null;
    const row = new Row(layout, this.#origin, batch.cells, this.#row * layout.fields.length);
    if (++this.#row === batch.count) {
      this.#batch++;
      this.#row = 0;
    }
    return row;
  }

  [Symbol.iterator](): IterableIterator<Row> {
    const rows = new Rows(this.#result, this.#origin);
    return {
      next(): IteratorResult<Row> {
        const value = rows.next();
        return value ? { value, done: false } : { value: undefined, done: true };
      },
      [Symbol.iterator]() {
        return this;
      },
    };
  }

  to<H extends Shape>(shape: H): Infer<H>[] {
    return this.#map((layout) => layout.mapper(shape)) as Infer<H>[];
  }

  toObjects(options?: ObjectOptions): Record<string, unknown>[] {
    return this.#map((layout) => {
      checkOptions(options, OBJECT_RULES);
      return layout.objects(options?.duplicates);
    });
  }

  toArrays(): unknown[][] {
    return this.#map((layout) => layout.arrays());
  }

  /** The same as `toObjects`, so that `JSON.stringify` shows the values. */
  toJSON(): Record<string, unknown>[] {
    return this.toObjects();
  }

  /** @internal The rows that `next` has not given yet. */
  rest(): Rows {
    const { layout, batches } = this.#result;
    const [first, ...others] = batches.slice(this.#batch);
    const skipped = this.#row * layout.fields.length;
    const part = first && { cells: first.cells.slice(skipped), count: first.count - this.#row };
    return new Rows({ ...this.#result, batches: part ? [part, ...others] : [] }, this.#origin);
  }

  /** @internal */
  [INSPECT](_depth: number, options: object, inspect: Inspect): string {
    const lines: string[] = [];
    for (const row of this) if (lines.push(`  ${inspect(row, options)}`) === ROWS_SHOWN) break;
    if (this.count > ROWS_SHOWN) lines.push(`  ... ${this.count - ROWS_SHOWN} more rows`);
    const names = this.columns.map(({ name }) => name).join(', ');
    return this.count === 0
      ? `Rows(0) [] (${names})`
      : `Rows(${this.count}) [\n${lines.join(',\n')}\n]`;
  }

  #map<T>(plan: (layout: Layout) => Mapper<T>): T[] {
    try {
      return mapRows(this.#result, plan(this.#result.layout));
    } catch (error) {
      throw located(error, this.#origin);
    }
  }
}
