import { DbError, fillIn } from '../errors.ts';
import { checkOptions, is } from '../options/rules.ts';
import type { Origin } from '../sql/plan.ts';
import { TypedCell, type Cell } from '../types/data-type.ts';
import type { Infer, Shape } from '../types/shape.ts';
import type { Type } from '../types/type.ts';
import type { Layout } from './layout.ts';

/** The method that `console.log` asks an object for. */
export const INSPECT = Symbol.for('nodejs.util.inspect.custom');
const TO_RULES = { by: is.oneOf('name', 'position') };
/** The rules for {@link ObjectOptions}. */
export const OBJECT_RULES = { duplicates: is.oneOf('error', 'last') };

/** Options of `toObject` and `toObjects`. */
export interface ObjectOptions {
  /** Two columns with one name are a `decode` error, or with `'last'` the later one is kept. */
  duplicates?: 'error' | 'last' | undefined;
}

/** Node's `inspect`, as that method is given it. */
export type Inspect = (value: unknown, options: object) => string;

/** Gives an error from reading a result the statement that it came from. */
export function located(error: unknown, { engine, sql }: Origin): unknown {
  if (!(error instanceof DbError)) return error;
  Error.captureStackTrace(error, located);
  return fillIn(error, { engine, sql });
}

/**
 * One row of a result. It stays valid for ever.
 *
 * @example
 * const id = row.get(t.int, 0);
 * const name = row.get(t.text.orNull, 'name');
 */
export class Row {
  readonly #layout: Layout;
  readonly #origin: Origin;
  readonly #cells: readonly Cell[];
  readonly #offset: number;

  /** @internal */
  constructor(layout: Layout, origin: Origin, cells: readonly Cell[], offset: number) {
    this.#layout = layout;
    this.#origin = origin;
    this.#cells = cells;
    this.#offset = offset;
  }

  /** Reads a column, by position from 0 or by name, as `type`. */
  get<T>(type: Type<T, never>, column: number | string): T {
    try {
      const index = this.#layout.find(column);
      if (index < 0) return (type?.fallback ?? this.#layout.missing(column)).value;
      return this.#layout.reader(type, index)(this.#cells[this.#offset + index] as Cell);
    } catch (error) {
      throw located(error, this.#origin);
    }
  }

  /** Reads a column as its own type. */
  value(column: number | string): unknown {
    try {
      const index = this.#layout.find(column);
      if (index < 0) this.#layout.missing(column);
      return this.#layout.value(this.#cells[this.#offset + index] as Cell, index);
    } catch (error) {
      throw located(error, this.#origin);
    }
  }

  /** Reads the row as `shape`, whose fields match columns by name unless told otherwise. */
  to<H extends Shape>(shape: H, options?: { by?: 'name' | 'position' | undefined }): Infer<H> {
    try {
      checkOptions(options, TO_RULES);
      const map = this.#layout.mapper(shape, options?.by === 'position');
      return map(this.#cells, this.#offset) as Infer<H>;
    } catch (error) {
      throw located(error, this.#origin);
    }
  }

  toObject(options?: ObjectOptions): Record<string, unknown> {
    try {
      checkOptions(options, OBJECT_RULES);
      return this.#layout.objects(options?.duplicates)(this.#cells, this.#offset);
    } catch (error) {
      throw located(error, this.#origin);
    }
  }

  toArray(): unknown[] {
    return this.#layout.fields.map((_, index) => this.value(index));
  }

  /** The same as `toObject`, so that `JSON.stringify` shows the values. */
  toJSON(): Record<string, unknown> {
    return this.toObject();
  }

  /** @internal */
  get layout(): Layout {
    return this.#layout;
  }

  /** @internal A value together with its column's type, for storing it elsewhere. */
  typed(index: number): TypedCell {
    return new TypedCell(
      this.#layout.fields[index]!.type,
      this.#cells[this.#offset + index] as Cell,
    );
  }

  /** @internal */
  [INSPECT](_depth: number, options: object, inspect: Inspect): string {
    const shown = this.#layout.fields.map(({ name }, index) => {
      let value: unknown;
      try {
        value = this.value(index);
      } catch {
        value = this.#cells[this.#offset + index];
      }
      return `${/^\w+$/.test(name) ? name : inspect(name, options)}: ${inspect(value, options)}`;
    });
    return `Row { ${shown.join(', ')} }`;
  }
}
