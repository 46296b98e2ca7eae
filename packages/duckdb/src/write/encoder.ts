import { DbError, Timestamp } from '@rowkit/core';
import {
  encoderFor,
  isLiteral,
  parseTime,
  refuseInexact,
  TypedCell,
  type Cell,
  type DataType,
} from '@rowkit/core/driver';
import { enumPositions, isDuckType, type DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { cast } from './cast.ts';
import { lossCheck } from './text-loss.ts';
import { daysOf, isInRange } from './ticks.ts';
import { isPlainDecimal, isPlainUuid, nativeValues } from './values.ts';

type Check = (cell: Cell) => void;

const T = duckdb.Type;

function refuse(problem: string): never {
  throw new DbError('bind', problem);
}

/**
 * Core's encoder, with DuckDB's own limits. A `strict` one also refuses text that the engine
 * would, so that in a bulk load the row fails alone.
 */
export function duckEncoder(type: DataType, strict: boolean): (value: unknown) => Cell {
  const encode = encoderFor(type);
  const check = checkFor(type, strict);
  if (!check) return encode;
  const checkLiteral = strict ? textCheck(type as DuckType) : undefined;
  return (value) => {
    const cell = encode(value);
    if (isLiteral(value)) checkLiteral?.(cell as string);
    else if (type.kind !== 'json' || !makesValidJson(value)) check(cell);
    return cell;
  };
}

/** Whether core writes the JSON text itself, or an engine has checked it. */
function makesValidJson(value: unknown): boolean {
  if (value instanceof TypedCell) return value.type.kind === 'json';
  return Array.isArray(value) || (value as object | null)?.constructor === Object;
}

function checkFor(type: DataType, strict: boolean): Check | undefined {
  const checkValue = valueCheck(type, strict);
  const checkText = strict ? textCheck(type as DuckType) : undefined;
  const checkLoss = isDuckType(type) ? lossCheck(type) : undefined;
  if (!checkValue && !checkText && !checkLoss) return undefined;
  return (cell) => {
    if (cell === null) return;
    if (typeof cell === 'string') {
      checkText?.(cell);
      checkLoss?.(cell);
    }
    checkValue?.(cell);
  };
}

function valueCheck(type: DataType, strict: boolean): Check | undefined {
  const own = isDuckType(type) ? type : undefined;
  switch (type.kind) {
    case 'timestamp': {
      const checkFraction = fractionCheck(type, type.digits);
      return (cell) => {
        if (!(cell instanceof Timestamp)) checkFraction(cell);
        else if (!isInRange(cell, type.digits)) {
          refuse(`the timestamp is out of range for ${type.name}`);
        }
      };
    }
    case 'time':
    case 'other':
      if (own?.id === T.TIME_NS) return fractionCheck(type, 9);
      return own?.id === T.TIME || own?.id === T.TIME_TZ ? fractionCheck(type, 6) : undefined;
    case 'array': {
      const element = checkFor(type.element, strict);
      const size = own?.size;
      if (!element && size === undefined) return undefined;
      return (cell) => {
        if (!Array.isArray(cell)) return;
        if (cell.length !== (size ?? cell.length)) refuse(`${type.name} takes ${size} elements`);
        if (element) cell.forEach(element);
      };
    }
    case 'record': {
      const checks = type.fields.map(({ name, type }) => ({ name, check: checkFor(type, strict) }));
      return (cell) => {
        if (typeof cell === 'string') return;
        for (const { name, check } of checks) check?.((cell as Record<string, Cell>)[name]!);
      };
    }
    case 'map': {
      const checkKey = checkFor(type.key, strict);
      const checkValue = checkFor(type.value, strict);
      return (cell) => {
        if (!(cell instanceof Map)) return;
        for (const [key, value] of cell) {
          checkKey?.(key);
          checkValue?.(value);
        }
      };
    }
    case 'variant':
      return strict ? (cell) => void nativeValues(type, [cell]) : undefined;
    default:
      return undefined;
  }
}

/** The engine would drop the further digits from text without a word. */
function fractionCheck({ name }: DataType, digits: number): Check {
  const tooFine = new RegExp(`:\\d+\\.\\d{${digits}}0*[1-9]`);
  return (cell) => {
    if (tooFine.test(cell as string)) {
      refuseInexact(`${name} keeps only ${digits} digits of a second's fraction`);
    }
  };
}

function textCheck(type: DuckType): ((text: string) => void) | undefined {
  const isValid = textTest(type);
  if (!isValid) return undefined;
  return (text) => {
    if (!isValid(text)) refuse(`the string is no valid ${type.name}`);
  };
}

function textTest(type: DuckType): ((text: string) => boolean) | undefined {
  const casts = (text: string): boolean => !!cast(duckdb.create_varchar(text), type.logical);
  switch (type.kind) {
    case 'text':
      return undefined;
    case 'json':
      return isJson;
    case 'enum': {
      const positions = enumPositions(type.logical);
      return (text) => positions.has(text);
    }
    case 'decimal':
      return (text) => isPlainDecimal(text) || casts(text);
    case 'uuid':
      return (text) => isPlainUuid(text) || casts(text);
    case 'date':
      return (text) => daysOf(text) !== undefined || casts(text);
    case 'time':
      return (text) => parseTime(text) !== undefined || casts(text);
    case 'timestamp':
      // Only a session knows the names of time zones.
      return type.zoned ? (text) => casts(text.replace(/(?<=\d) [A-Za-z][\w/+-]*$/, '')) : casts;
    case 'array':
    case 'record':
    case 'map':
      // Likewise for the zones and the extensions' types inside them.
      return undefined;
    default:
      return type.id === T.INVALID ? undefined : casts;
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
