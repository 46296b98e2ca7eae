import { checkNesting } from '../../limits.ts';
import { adopt } from '../../values/adopt.ts';
import { Interval } from '../../values/interval.ts';
import { Timestamp } from '../../values/timestamp.ts';
import { setField, TypedCell, type Cell, type DataType } from '../data-type.ts';
import { matchName } from '../match-name.ts';
import { convert } from './convert.ts';
import { inferType } from './infer-type.ts';
import { containerText, jsonText } from './json-text.ts';
import { Param } from './param.ts';
import { isRecord, refuse, refuseKind } from './refusal.ts';
import {
  checkedText,
  decimalEncoder,
  encodeBool,
  encodeBytes,
  encodeDate,
  encodeFloat,
  encodeInterval,
  encodeUuid,
  engineText,
  intEncoder,
  timestampEncoder,
  zonelessText,
  type Encoder,
} from './scalars.ts';
import { encodeStored } from './stored.ts';

const encoders = new WeakMap<DataType, Encoder>();

/**
 * The function that turns any value a caller may pass into a cell of `type`, exactly, or throws
 * `bind`. The cell shares no memory with the value. Keep types around: this is cached by identity.
 */
export function encoderFor(type: DataType): (value: unknown) => Cell {
  let encoder = encoders.get(type);
  if (encoder) return encoder;
  const encode = plainEncoder(type);
  encoder = (value) => {
    if (typeof value !== 'object') {
      return value === undefined ? refuse('it is undefined; pass null for NULL') : encode(value);
    }
    if (value === null) return null;
    if (value instanceof TypedCell) return convert(value, type, encode);
    return value instanceof Param ? convert(typedCell(value), type, encode) : encode(adopt(value));
  };
  encoders.set(type, encoder);
  return encoder;
}

/** A marked parameter, checked against its own type. */
export function typedCell(param: Param): TypedCell {
  const { type, value, failure } = param;
  if (failure) throw failure.cause;
  const cell = encoderFor(type)(literally(value, type));
  // A bigint stays one, because only a bigint may stand for microseconds.
  return new TypedCell(type, type.kind === 'int' && typeof value === 'bigint' ? value : cell);
}

/** Under a stated JSON type, a string is a JSON string; at the top, null is JSON's null. */
function literally(value: unknown, type: DataType, nested = false): unknown {
  if (value instanceof Param || value instanceof TypedCell) return value;
  if (value === undefined || (value === null && nested)) return value;
  if (type.kind === 'json') return new TypedCell(type, jsonText(value));
  if (type.kind === 'enum' && value !== null && !type.labels?.includes(value as string)) {
    refuse(`it is not one of ${type.labels?.join(', ')}`);
  }
  if (type.kind === 'array' && Array.isArray(value)) {
    return value.map((item) => literally(item, type.element, true));
  }
  if (type.kind === 'map' && value instanceof Map) {
    return new Map([...value].map(([key, item]) => [key, literally(item, type.value, true)]));
  }
  if (type.kind !== 'record' || !isRecord(value)) return value;
  const copy = { ...value };
  for (const { name, type: field } of type.fields) {
    if (Object.hasOwn(copy, name)) setField(copy, name, literally(copy[name], field, true));
  }
  return copy;
}

function plainEncoder(type: DataType): Encoder {
  switch (type.kind) {
    case 'bool':
      return (value) => encodeBool(value, type);
    case 'int':
      return intEncoder(type);
    case 'float32':
    case 'float64':
      return (value) => encodeFloat(value, type);
    case 'decimal':
      return decimalEncoder(type);
    case 'text':
      return (value) => (typeof value === 'string' ? checkedText(value) : spelledOut(value, type));
    case 'bytes':
      return (value) => encodeBytes(value, type);
    case 'uuid':
      return (value) => encodeUuid(value, type);
    case 'json':
      return (value) => (typeof value === 'string' ? checkedText(value) : jsonText(value));
    case 'date':
      return (value) => encodeDate(value, type);
    case 'time':
      return (value) => zonelessText(value, type);
    case 'timestamp':
      return timestampEncoder(type);
    case 'interval':
      return (value) => encodeInterval(value, type);
    case 'array':
      return arrayEncoder(type);
    case 'record':
      return recordEncoder(type);
    case 'map':
      return mapEncoder(type);
    case 'variant':
      return (value) => {
        const own = inferType(value) ?? refuseKind(value, type);
        return new TypedCell(own, encoderFor(own)(value));
      };
    case 'dynamic':
      return encodeStored;
    case 'other':
      if (type.element)
        return arrayEncoder({ kind: 'array', name: type.name, element: type.element });
      return (value) =>
        typeof value === 'object' ? refuseKind(value, type) : spelledOut(value, type);
    default:
      return (value) => engineText(value, type);
  }
}

/** The text that says the same as a value of another kind. */
function spelledOut(value: unknown, type: DataType): string {
  if (['number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  if (value instanceof Date || value instanceof Timestamp) return Timestamp.from(value).toString();
  if (value instanceof Interval) return value.toString();
  return Array.isArray(value) || isRecord(value) || value instanceof Map
    ? containerText(value)
    : engineText(value, type);
}

function arrayEncoder(type: Extract<DataType, { kind: 'array' }>): Encoder {
  const element = encoderFor(type.element);
  // To JSON, an inner array is a value like any other.
  const nests = type.dimensions && type.element.kind !== 'array' && type.element.kind !== 'json';
  // In an array of vectors, so is an array of numbers.
  const vectors = type.element.kind === 'other' && type.element.element !== undefined;
  const encode = (value: unknown, depth: number): Cell => {
    const numbers =
      ArrayBuffer.isView(value) && !(value instanceof Uint8Array) && 'length' in value;
    if (!Array.isArray(value) && !numbers) return engineText(value, type);
    checkNesting(depth);
    return Array.from(value as ArrayLike<unknown>, (item) => {
      if (nests && item instanceof TypedCell && item.type.kind === 'array') {
        return convert(item, type, (inner) => encode(inner, depth + 1));
      }
      const inner = nests && Array.isArray(item) && !(vectors && typeof item[0] === 'number');
      return inner ? encode(item, depth + 1) : element(item);
    });
  };
  return (value) => encode(value, 1);
}

function recordEncoder(type: Extract<DataType, { kind: 'record' }>): Encoder {
  const fields = type.fields.map(({ name, type }) => ({ name, encode: encoderFor(type) }));
  return (value) => {
    if (!isRecord(value) && !Array.isArray(value)) return engineText(value, type);
    const keys = Object.keys(value);
    const items = Object.values(value);
    const unused = new Set(keys);
    const cell: Record<string, Cell> = {};
    fields.forEach(({ name, encode }, position) => {
      const byPosition = Array.isArray(value) || type.anonymous;
      const [index, second] = byPosition ? [position] : matchName(keys, name);
      if (index === undefined || second !== undefined || !unused.delete(keys[index]!)) {
        refuse(`field "${name}" of ${type.name} needs exactly one value`);
      }
      setField(cell, name, encode(items[index]));
    });
    for (const key of unused) refuse(`${type.name} has no field "${key}"`);
    return cell;
  };
}

function mapEncoder(type: Extract<DataType, { kind: 'map' }>): Encoder {
  const encodeKey = encoderFor(type.key);
  const encodeValue = encoderFor(type.value);
  return (value) => {
    if (!(value instanceof Map) && !isRecord(value)) return engineText(value, type);
    const entries = value instanceof Map ? [...value] : Object.entries(value);
    const cell = new Map(entries.map(([key, item]) => [encodeKey(key), encodeValue(item)]));
    if (cell.has(null)) refuse('a key of a map cannot be null');
    return cell.size === entries.length ? cell : refuse(`two keys are equal as ${type.key.name}`);
  };
}
