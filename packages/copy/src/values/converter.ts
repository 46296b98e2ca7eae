import { isUtf8 } from 'node:buffer';
import { isLosslessNumber, parse, stringify } from 'lossless-json';
import { isContainer, TEXT, type ColumnType, type TypeOf } from '../schema/column-type.ts';
import { isJson, toJson } from './json.ts';
import * as scalars from './scalars.ts';
import { attempt, spelled, type Convert } from './scalars.ts';

/**
 * Converts values of a column that is declared `from` to `to`, exactly or not at all.
 *
 * A type that the user chose is `asked` for, and takes whatever says the same: `'12'` for an
 * integer, text for bytes. One that the copy tries by itself takes only values of its own sort.
 */
export function converter(from: ColumnType, to: ColumnType, asked: boolean): Convert {
  switch (to.kind) {
    case 'null':
      return () => undefined;
    case 'any':
      return (value) => (Number.isNaN(value) ? 'NaN' : value);
    case 'bool':
      return scalars.toBool;
    case 'int':
      return scalars.toInt(to, asked || from.kind === 'int');
    case 'float32':
    case 'float64':
      return scalars.toFloat(to.kind === 'float32', asked || from.kind === 'float64');
    case 'decimal':
      return scalars.toDecimal(to, asked || from.kind === 'decimal' || from.kind === 'int');
    case 'uuid':
      return scalars.toUuid;
    case 'date':
      return scalars.toDate;
    case 'time':
      return scalars.toTime(to.digits);
    case 'timestamp':
      return scalars.toTimestamp(to.digits);
    case 'interval':
      return scalars.toInterval;
    case 'enum': {
      const labels = new Set<unknown>(to.labels);
      return (value) => (labels.has(value) ? value : undefined);
    }
    case 'bytes':
      return toBytes(from, asked);
    case 'json':
      return toDocument(from);
    case 'text':
    case 'other':
      return toText(from, to.kind === 'text' ? to.length : undefined, asked);
    default:
      return toContainer(from, to, asked);
  }
}

function toText(from: ColumnType, length: number | undefined, asked: boolean): Convert {
  const textOf = (value: unknown): string | undefined => {
    if (typeof value === 'string') return value;
    if (!(value instanceof Uint8Array)) {
      return isContainer(from) ? toJson(from, value) : spelled(value);
    }
    return asked && isUtf8(value) ? Buffer.from(value).toString() : undefined;
  };
  if (length === undefined) return textOf;
  return (value) => {
    const text = textOf(value);
    return text && text.length > length && [...text].length > length ? undefined : text;
  };
}

function toBytes(from: ColumnType, asked: boolean): Convert {
  const textOf = toText(from, undefined, false);
  return (value) => {
    if (value instanceof Uint8Array) return value;
    return asked ? Buffer.from(textOf(value) as string) : undefined;
  };
}

function toDocument(from: ColumnType): Convert {
  if (isContainer(from)) return (value) => toJson(from, value);
  const textOf = toText(from, undefined, false);
  return (value) => {
    const text = textOf(value) as string | undefined;
    return text !== undefined && isJson(text) ? text : undefined;
  };
}

type Container = TypeOf<'array' | 'record' | 'map'>;

function toContainer(from: ColumnType, to: Container, asked: boolean): Convert {
  if (!isContainer(from)) {
    const fromJson = jsonReader(to);
    return (value) =>
      typeof value === 'string' ? attempt(() => fromJson(parse(value)) ?? undefined) : undefined;
  }
  if (from.kind === 'array' && to.kind === 'array') {
    return eachPart(to, (part) => converter(from.element, part, asked));
  }
  // Records and maps are rare enough to go by way of their JSON.
  const fromJson = toContainer(TEXT, to, asked);
  return (value) => fromJson(toJson(from, value));
}

/** Reads parsed JSON as `type`. */
function jsonReader(type: ColumnType): Convert {
  if (type.kind === 'json') return (json) => stringify(json);
  if (isContainer(type)) return eachPart(type as Container, jsonReader);
  const convert = converter(TEXT, type, true);
  return (json) => {
    if (type.kind === 'bytes') {
      const isHex = typeof json === 'string' && /^([\da-f]{2})*$/i.test(json);
      return isHex ? Buffer.from(json, 'hex') : undefined;
    }
    if (typeof json !== 'object') return convert(json);
    return isLosslessNumber(json) ? convert(json.value) : undefined;
  };
}

/** Converts a container by its parts, and fails if any of them does. */
function eachPart(type: Container, converterOf: (part: ColumnType) => Convert): Convert {
  const orNull = (part: ColumnType): Convert => {
    const convert = converterOf(part);
    return (value) => (value === null || value === undefined ? value : convert(value));
  };
  const whole = (parts: unknown[]): unknown[] | undefined =>
    parts.includes(undefined) ? undefined : parts;
  if (type.kind === 'array') {
    const element = orNull(type.element);
    return (value) => (Array.isArray(value) ? whole(value.map(element)) : undefined);
  }
  if (type.kind === 'map') {
    const [key, item] = [orNull(type.key), orNull(type.value)];
    return (value) => {
      const pairs = (Array.isArray(value) ? value : Object.entries(value as object)) as unknown[][];
      const converted = whole(pairs.map((pair) => whole([key(pair[0]), item(pair[1])])));
      const map = converted && new Map(converted as [unknown, unknown][]);
      return map?.size === pairs.length ? map : undefined;
    };
  }
  const fields = type.fields.map(({ name, type }) => ({ name, convert: orNull(type) }));
  return (value) => {
    const record = value as Record<string, unknown>;
    if (Object.keys(record).length !== fields.length) return undefined;
    const items = whole(fields.map(({ name, convert }) => convert(record[name])));
    return items && Object.fromEntries(fields.map(({ name }, index) => [name, items[index]]));
  };
}
