import type { DataType } from './data-type.ts';
import { DbError } from '../errors.ts';
import { checkNesting } from '../limits.ts';
import { integerRange } from '../values/decimal.ts';
import type { Interval, IntervalParts } from '../values/interval.ts';
import type { Timestamp } from '../values/timestamp.ts';
import { SCALARS } from './data-types.ts';
import { readArray, readMap, readRecord } from './read/containers.ts';
import * as numbers from './read/numbers.ts';
import * as scalars from './read/scalars.ts';
import { writeArray, writeMap, writeRecord } from './mapped-parts.ts';
import { checkShape, checkType, type Infer } from './shape.ts';
import type { ReadPlan } from './source-column.ts';
import { Type, type AnyType, type InputOf } from './type.ts';

type Whole = number | bigint;
type Instant = Timestamp | Date | string | bigint;

function scalar<T, Input = T>(name: string, dataType: DataType, plan: ReadPlan<T>): Type<T, Input> {
  return new Type({ name: `t.${name}`, dataType, plan });
}

function small(bits: 8 | 16 | 32, signed: boolean): Type<number, Whole> {
  const name = `${signed ? 'int' : 'uint'}${bits}` as const;
  const [low, high] = integerRange(bits, signed);
  return scalar(name, SCALARS[name], numbers.readInt(Number(low), Number(high)));
}

function large(bits: 64 | 128, signed: boolean): Type<bigint, Whole> {
  const name = `${signed ? 'int' : 'uint'}${bits}` as const;
  return scalar(name, SCALARS[name], numbers.readBigInt(bits, signed));
}

/** One level deeper than the deepest of a container's `parts`. */
function depthAround(parts: readonly unknown[], container: string): number {
  let depth = 0;
  for (const part of parts) {
    checkType(part, `each part of ${container}`);
    depth = Math.max(depth, part.depth);
  }
  checkNesting(depth + 1, 'a type');
  return depth + 1;
}

/**
 * The types that columns are read as and parameters are marked with.
 *
 * @example
 * row.get(t.int, 0);
 * row.get(t.array(t.text.orNull), 'tags');
 */
export const t = Object.freeze({
  /** Also reads the integers 0 and 1. */
  bool: scalar<boolean>('bool', SCALARS.bool, numbers.readBool),
  /** Any safe integer, also from a whole decimal such as a `sum`. */
  int: scalar<number, Whole>(
    'int',
    SCALARS.int64,
    numbers.readInt(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER),
  ),
  int8: small(8, true),
  int16: small(16, true),
  int32: small(32, true),
  uint8: small(8, false),
  uint16: small(16, false),
  uint32: small(32, false),
  /** Also reads a timestamp, as microseconds. */
  int64: large(64, true),
  uint64: large(64, false),
  int128: large(128, true),
  uint128: large(128, false),
  float32: scalar<number>('float32', SCALARS.float32, numbers.readFloat32),
  /** Reads a decimal as the nearest double. */
  float64: scalar<number>('float64', SCALARS.float64, numbers.readFloat64),
  /** All digits, as text. */
  decimal: scalar<string, string | Whole>('decimal', SCALARS.decimal, numbers.readDecimal),
  /** Also reads an enum, a uuid, the text of JSON, and types known only by their text. */
  text: scalar<string>('text', SCALARS.text, scalars.readText),
  bytes: scalar<Uint8Array<ArrayBuffer>, Uint8Array>('bytes', SCALARS.bytes, scalars.readBytes),
  uuid: scalar<string, string | Uint8Array>('uuid', SCALARS.uuid, scalars.readUuid),
  /** An integer past 2^53 is a bigint, both ways. */
  json: scalar<unknown>('json', SCALARS.json, scalars.readJson),
  /** `2024-02-29`, never shifted by a time zone. */
  date: scalar<string>('date', SCALARS.date, scalars.readDate),
  /** `23:59:59.123456` */
  time: scalar<string>('time', SCALARS.time, scalars.readTime),
  /** A column without a zone is UTC. */
  timestamp: scalar<Timestamp, Instant>('timestamp', SCALARS.nanoTimestamp, scalars.readTimestamp),
  /** A timestamp without its digits below a millisecond. */
  jsDate: scalar<Date, Instant>('jsDate', SCALARS.nanoTimestamp, scalars.readJsDate),
  interval: scalar<Interval, IntervalParts | string>(
    'interval',
    SCALARS.interval,
    scalars.readInterval,
  ),
  /** inet and cidr. */
  inet: scalar<string>('inet', SCALARS.inet, scalars.readInet),
  /** macaddr and macaddr8. */
  macaddr: scalar<string>('macaddr', SCALARS.macaddr, scalars.readMacaddr),
  /** Text that the engine parses as it would a quoted literal. Nothing checks that it fits. */
  literal: scalar<string>('literal', SCALARS.literal, scalars.readText),

  /** One of `labels`, from an enum or a text column. */
  enum<const Label extends string>(labels: readonly Label[]): Type<Label> {
    const given: unknown = labels;
    if (!Array.isArray(given) || !given.every((label) => typeof label === 'string')) {
      throw new DbError('config', 't.enum takes an array of strings');
    }
    const dataType = { kind: 'enum', name: 'enum', labels: [...labels] } as const;
    return scalar(`enum([${labels.join(', ')}])`, dataType, scalars.readEnum<Label>(labels));
  },

  /** An array or list. Nest it for more dimensions. */
  array<T, Input>(element: Type<T, Input>): Type<T[], readonly Input[]> {
    const depth = depthAround([element], 't.array');
    return new Type({
      depth,
      name: `t.array(${element.name})`,
      dataType: { kind: 'array', name: `${element.dataType.name}[]`, element: element.dataType },
      plan: readArray(element),
      write: writeArray(element),
    });
  },

  /** A struct, a composite or a `row(…)`, whose fields are matched by position. */
  record<S extends { readonly [field: string]: AnyType }>(
    shape: S,
  ): Type<Infer<S>, { readonly [Field in keyof S]: InputOf<S[Field]> }> {
    checkShape(shape);
    const fields = Object.entries(shape).map(([name, type]) => ({ name, type: type.dataType }));
    return new Type({
      depth: depthAround(shape instanceof Type ? [undefined] : Object.values(shape), 't.record'),
      name: 't.record(…)',
      dataType: { kind: 'record', name: 'record', fields },
      plan: readRecord({ ...shape }) as ReadPlan<Infer<S>>,
      write: writeRecord({ ...shape }),
    });
  },

  /** A map. */
  map<K, V, KeyInput, Input>(
    key: Type<K, KeyInput>,
    value: Type<V, Input>,
  ): Type<Map<K, V>, ReadonlyMap<KeyInput, Input>> {
    const depth = depthAround([key, value], 't.map');
    return new Type({
      depth,
      name: `t.map(${key.name}, ${value.name})`,
      dataType: { kind: 'map', name: 'map', key: key.dataType, value: value.dataType },
      plan: readMap(key, value),
      write: writeMap(key, value),
    });
  },
});
