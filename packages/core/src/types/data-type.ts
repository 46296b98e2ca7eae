import type { Interval } from '../values/interval.ts';
import type { Timestamp } from '../values/timestamp.ts';

/** A column's or a marker's type in engine-neutral terms. `name` is the engine's own name for it. */
export type DataType = { readonly name: string } & (
  | { readonly kind: 'bool' | 'float32' | 'float64' | 'text' | 'bytes' | 'uuid' | 'json' }
  | { readonly kind: 'date' | 'time' | 'interval' | 'inet' | 'macaddr' }
  /** `bits` is `Infinity` for an integer of any size, and 53 for one that is to be a number. */
  | { readonly kind: 'int'; readonly bits: number; readonly signed: boolean }
  | { readonly kind: 'decimal'; readonly precision?: number; readonly scale?: number }
  /** `digits` is how many digits of a second's fraction it keeps, 0 to 9. */
  | { readonly kind: 'timestamp'; readonly digits: number; readonly zoned: boolean }
  | { readonly kind: 'enum'; readonly labels?: readonly string[] }
  /** With `dimensions`, an element may itself be an array of `element`, to any depth. */
  | {
      readonly kind: 'array';
      readonly element: DataType;
      readonly dimensions?: boolean;
      readonly withoutNulls?: boolean;
    }
  /** The fields of an `anonymous` record are named `f1`, `f2`, … and are matched by position. */
  | { readonly kind: 'record'; readonly fields: readonly Field[]; readonly anonymous?: boolean }
  | { readonly kind: 'map'; readonly key: DataType; readonly value: DataType }
  /** Each value brings its own type, as a {@link TypedCell}. */
  | { readonly kind: 'variant' }
  /** The engine types values, not columns. `scale` is that of a declared decimal. */
  | { readonly kind: 'dynamic'; readonly scale?: number }
  /**
   * A type that is known only by the engine's text for it. With `element`, that text is a list of
   * floats such as `[1,2.5]`: it can be read as an array, and written from the cells of one.
   */
  | { readonly kind: 'other'; readonly element?: DataType }
);

/** A column of a result or a field of a record. */
export interface Field {
  readonly name: string;
  readonly type: DataType;
}

/**
 * A value as it passes between core and a driver. NULL is `null`; otherwise, by kind:
 *
 * | Kind | Cell |
 * |---|---|
 * | bool | boolean |
 * | int | a number if it is a safe integer, else a bigint |
 * | float32, float64 | number |
 * | decimal | plain digits with the column's scale (`-12.50`), `NaN`, `Infinity`, `-Infinity` |
 * | bytes | Uint8Array. It may be a view, of memory that is never written again |
 * | json | the JSON text |
 * | date, time | as `formatDate` and `formatTime` write them |
 * | timestamp, interval | `Timestamp`, `Interval` |
 * | uuid, macaddr | lower-case text |
 * | inet | `10.0.0.1`, `10.0.0.0/8`: no mask on a single host, except for a cidr |
 * | text, enum, other | string |
 * | array, record, map | an array, a plain object (see `setField`), a `Map`, of cells |
 * | variant | {@link TypedCell} |
 * | dynamic | bigint for an integer, number for a real, string, Uint8Array. A safe integer that is read may be a number |
 *
 * On the way to the engine, a cell of any kind but dynamic may instead be a string: the caller's
 * own text, for the engine to parse. That holds inside arrays, records and maps too.
 */
export type Cell =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Timestamp
  | Interval
  | TypedCell
  | Cell[]
  | Map<Cell, Cell>
  | { [field: string]: Cell };

/** A cell together with its type. */
export class TypedCell {
  constructor(
    readonly type: DataType,
    readonly cell: Cell,
  ) {}
}

/** Sets an own property, even one named `__proto__`. */
export function setField<T>(object: Record<string, T>, name: string, value: T): void {
  if (name !== '__proto__') object[name] = value;
  else {
    const descriptor = { value, enumerable: true, writable: true, configurable: true };
    Object.defineProperty(object, name, descriptor);
  }
}
