import type { DataType } from './data-type.ts';

function int(bits: number, signed: boolean): DataType {
  return { kind: 'int', name: `${signed ? '' : 'u'}int${bits}`, bits, signed };
}

/** The scalar types that core itself names, in `t` and for values that come with no type. */
export const SCALARS = {
  bool: { kind: 'bool', name: 'bool' },
  int8: int(8, true),
  int16: int(16, true),
  int32: int(32, true),
  int64: int(64, true),
  int128: int(128, true),
  uint8: int(8, false),
  uint16: int(16, false),
  uint32: int(32, false),
  uint64: int(64, false),
  uint128: int(128, false),
  anyInt: { kind: 'int', name: 'integer', bits: Infinity, signed: true },
  float32: { kind: 'float32', name: 'float32' },
  float64: { kind: 'float64', name: 'float64' },
  decimal: { kind: 'decimal', name: 'decimal' },
  text: { kind: 'text', name: 'text' },
  bytes: { kind: 'bytes', name: 'bytes' },
  uuid: { kind: 'uuid', name: 'uuid' },
  json: { kind: 'json', name: 'json' },
  date: { kind: 'date', name: 'date' },
  time: { kind: 'time', name: 'time' },
  timestamp: { kind: 'timestamp', name: 'timestamp', digits: 6, zoned: false },
  nanoTimestamp: { kind: 'timestamp', name: 'timestamp', digits: 9, zoned: false },
  interval: { kind: 'interval', name: 'interval' },
  inet: { kind: 'inet', name: 'inet' },
  literal: { kind: 'other', name: 'literal' },
  macaddr: { kind: 'macaddr', name: 'macaddr' },
} as const satisfies Record<string, DataType>;

/** The type of a column or a marker that has none: each value brings its own. */
export const ANY: DataType = { kind: 'dynamic', name: 'any' };
