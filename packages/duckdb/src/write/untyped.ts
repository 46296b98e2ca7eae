import { DbError } from '@rowkit/core';
import { inferType, ownType, parseDecimal, type DataType } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import { binderFor, bindInferred, type Binder } from './binder.ts';

const TEXT: DataType = { kind: 'text', name: 'VARCHAR' };

/** Binds a scalar as the text that spells it. */
export const bindAsText: Binder = (statement, marker, value) => {
  const isScalar = typeof value !== 'object' || inferType(value)?.kind === 'timestamp';
  (isScalar ? binderFor(TEXT) : bindInferred)(statement, marker, value);
};

/** Binds with `second` what `first` refuses. */
export function orElse(first: Binder, second: Binder): Binder {
  return (statement, marker, value) => {
    try {
      first(statement, marker, value);
    } catch (error) {
      if (!(error instanceof DbError)) throw error;
      second(statement, marker, value);
    }
  };
}

/** Where a marker that has no type stands. */
export interface Surroundings {
  readonly inWrite: boolean;
  /** The table that is written has floats, and no decimals. */
  readonly forFloats: boolean;
  readonly isOperand: boolean;
  /** It is a named argument of a table function, which takes an object as a STRUCT. */
  readonly isOption: boolean;
}

/** The binder for a marker that has no type: each value gets one that loses nothing. */
export function ownBinder({ inWrite, forFloats, isOperand, isOption }: Surroundings): Binder {
  const bindOwn: Binder = (statement, marker, value) => {
    // DuckDB may miss the last bit when it casts a decimal of many digits to a float.
    const exact = inWrite && !(forFloats && hasManyDigits(value));
    let type = isOption ? optionType(value) : ownType(value, exact);
    if (isOperand && type?.kind === 'decimal' && typeof value === 'number') type = roomy(value);
    if (type) binderFor(type)(statement, marker, value);
    else duckdb.bind_null(statement, marker);
  };
  // A number such as 1e300 has too many digits for a DECIMAL.
  return orElse(bindOwn, bindInferred);
}

/** `-> 1` finds no key of an object, but the pointer `/1` finds that as well as an array's item. */
export function keyBinder(own: Binder): Binder {
  return (statement, marker, value) => {
    const isInteger = typeof value === 'bigint' || Number.isSafeInteger(value);
    const isPointer = isInteger && (value as number) >= 0;
    own(statement, marker, isPointer ? `/${value as number}` : value);
  };
}

function hasManyDigits(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(hasManyDigits);
  if (value instanceof Float32Array || value instanceof Float64Array) return true;
  return (
    typeof value === 'number' && (Number(value.toPrecision(15)) !== value || Math.abs(value) < 1e-7)
  );
}

/** DuckDB keeps arithmetic on decimals of up to 18 digits within 18, and so would overflow. */
function roomy(value: number): DataType {
  const { unscaled, scale } = parseDecimal(String(value))!;
  const precision = Math.max(String(unscaled).length, scale, 19);
  return { kind: 'decimal', name: 'DECIMAL', precision, scale };
}

function optionType(value: unknown): DataType | undefined {
  const type = inferType(value);
  if (type?.kind !== 'json' || Array.isArray(value) || isMarked(value)) return type;
  const fields = Object.entries(value as object).map(([name, item]) => ({
    name,
    type: optionType(item) ?? TEXT,
  }));
  return { kind: 'record', name: 'STRUCT', fields };
}

/** Whether the value states its own type, as `t.json.of` does. */
function isMarked(value: unknown): boolean {
  return Object.prototype.toString.call(value) !== '[object Object]';
}
