import {
  formatDecimal,
  integerRange,
  parseDecimal,
  rescale,
  wholeDecimal,
} from '../../values/decimal.ts';
import { toFloat32 } from '../../values/float32.ts';
import { parseTimestamp, Timestamp } from '../../values/timestamp.ts';
import type { Cell, DataType } from '../data-type.ts';
import type { Reader, ReadPlan, SourceColumn } from '../source-column.ts';

const TOO_LARGE = 'holds a value out of range for';
/** Text that is already as `formatDecimal` would write it. */
const PLAIN_DECIMAL = /^(?:-?[1-9]\d*|0)(?:\.\d+)?$/;
const NUMERIC = new Set<DataType['kind']>(['int', 'decimal', 'float32', 'float64', 'dynamic']);

/** A reader for a column whose type rules out every value. */
export function refusing(source: DataType, column: SourceColumn, wanted: string): Reader<never> {
  return (cell) => column.mismatch(wanted, source, cell);
}

/** The integer that a numeric cell holds exactly. */
function wholeOf(cell: Cell): bigint | undefined {
  if (typeof cell === 'bigint') return cell;
  if (typeof cell === 'number') return Number.isSafeInteger(cell) ? BigInt(cell) : undefined;
  return typeof cell === 'string' ? wholeDecimal(cell) : undefined;
}

/** Reads a whole value from `low` to `high` as a number. */
export function readInt(low: number, high: number): ReadPlan<number> {
  return (source, column, wanted) => {
    if (!NUMERIC.has(source.kind)) return refusing(source, column, wanted);
    const slow = (cell: Cell): number => {
      const whole =
        typeof cell === 'string' && source.kind !== 'decimal' ? undefined : wholeOf(cell);
      if (whole === undefined) return column.mismatch(wanted, source, cell);
      if (whole >= low && whole <= high) return Number(whole);
      return column.mismatch(wanted, source, cell, TOO_LARGE);
    };
    if (source.kind === 'int') {
      return (cell) =>
        typeof cell === 'number' && cell >= low && cell <= high ? cell : slow(cell);
    }
    return (cell) => {
      const number = typeof cell === 'bigint' ? Number(cell) : (cell as number);
      // Adding 0 turns -0 into 0.
      return Number.isInteger(number) && number >= low && number <= high ? number + 0 : slow(cell);
    };
  };
}

/** Reads a whole value of that width as a bigint; at 64 signed bits, a timestamp too. */
export function readBigInt(bits: number, signed: boolean): ReadPlan<bigint> {
  const [least, most] = integerRange(bits, signed);
  const readsTime = bits === 64 && signed;
  return (source, column, wanted) => {
    if (!NUMERIC.has(source.kind) && !(readsTime && source.kind === 'timestamp')) {
      return refusing(source, column, wanted);
    }
    const other = (cell: Cell): bigint | undefined => {
      if (typeof cell === 'string' && source.kind === 'decimal') return wholeOf(cell);
      const instant = typeof cell === 'string' && readsTime ? parseTimestamp(cell) : cell;
      if (!(instant instanceof Timestamp)) return undefined;
      const exact = Number.isFinite(instant.seconds) && instant.nanos % 1000 === 0;
      return exact ? instant.epochMicroseconds : undefined;
    };
    return (cell) => {
      if (typeof cell === 'number' && Number.isSafeInteger(cell) && (signed || cell >= 0)) {
        return BigInt(cell);
      }
      const whole =
        typeof cell === 'bigint' || typeof cell === 'number' ? wholeOf(cell) : other(cell);
      if (whole === undefined) return column.mismatch(wanted, source, cell);
      return whole >= least && whole <= most
        ? whole
        : column.mismatch(wanted, source, cell, TOO_LARGE);
    };
  };
}

/** Reads a float, an integer that a double holds, or a decimal as the nearest double. */
export const readFloat64: ReadPlan<number> = (source, column, wanted) => {
  if (!NUMERIC.has(source.kind)) return refusing(source, column, wanted);
  const slow = (cell: Cell): number => {
    if (typeof cell !== 'bigint' && typeof cell !== 'string') {
      return column.mismatch(wanted, source, cell);
    }
    const near = Number(cell);
    if (typeof cell === 'bigint') {
      if (Number.isFinite(near) && BigInt(near) === cell) return near;
      return column.mismatch(wanted, source, cell, 'holds an integer with too many digits for');
    }
    if (!parseDecimal(cell))
      return source.kind === 'decimal' ? near : column.mismatch(wanted, source, cell);
    return Number.isFinite(near) ? near : column.mismatch(wanted, source, cell, TOO_LARGE);
  };
  return (cell) => (typeof cell === 'number' ? cell : slow(cell));
};

/** Reads what `readFloat64` does, as the nearest 32-bit float. */
export const readFloat32: ReadPlan<number> = (source, column, wanted) => {
  const read = readFloat64(source, column, wanted);
  return (cell) => {
    return toFloat32(read(cell)) ?? column.mismatch(wanted, source, cell, TOO_LARGE);
  };
};

/** Reads a decimal, an integer or numeric text as plain digits. */
export const readDecimal: ReadPlan<string> = (source, column, wanted) => {
  if (source.kind === 'decimal') {
    return (cell) => (typeof cell === 'string' ? cell : column.mismatch(wanted, source, cell));
  }
  if (!['int', 'text', 'dynamic'].includes(source.kind)) return refusing(source, column, wanted);
  const declared = source.kind === 'dynamic' ? (source.scale ?? 0) : 0;
  return (cell) => {
    const text = typeof cell === 'object' ? '' : String(cell);
    if (declared === 0 && PLAIN_DECIMAL.test(text)) return text;
    const decimal = parseDecimal(text);
    if (!decimal)
      return /^(NaN|-?Infinity)$/.test(text) ? text : column.mismatch(wanted, source, cell);
    const scale = Math.max(decimal.scale, declared);
    return formatDecimal(rescale(decimal.unscaled, decimal.scale, scale)!, scale);
  };
};

/** Reads a boolean, 0 or 1. */
export const readBool: ReadPlan<boolean> = (source, column, wanted) => {
  if (source.kind === 'bool') {
    return (cell) => (typeof cell === 'boolean' ? cell : column.mismatch(wanted, source, cell));
  }
  if (source.kind !== 'int' && source.kind !== 'dynamic') return refusing(source, column, wanted);
  return (cell) => {
    const number = typeof cell === 'bigint' ? Number(cell) : cell;
    return number === 1 || (number === 0 ? false : column.mismatch(wanted, source, cell));
  };
};
