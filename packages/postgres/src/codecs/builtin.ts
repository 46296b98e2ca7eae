import { arrayCodec } from './array.ts';
import { bit, varbit } from './bits.ts';
import { textCodec, type Codec } from './codec.ts';
import { interval } from './interval.ts';
import { bool, float4, float8, int2, int4, int8, oid } from './numbers.ts';
import { numeric } from './numeric.ts';
import { multirangeCodec, rangeCodec } from './range.ts';
import { record } from './record.ts';
import {
  bpchar,
  bytea,
  char,
  json,
  jsonb,
  name,
  stringCodec,
  text,
  uuid,
  varchar,
} from './strings.ts';
import { date, time, timestamp, timestamptz, timetz } from './temporal.ts';

export const inet: Codec = textCodec(869, { kind: 'inet', name: 'inet' });
export const macaddr: Codec = textCodec(829, { kind: 'macaddr', name: 'macaddr' });

const daterange = rangeCodec(3912, 'daterange', date);
const tsrange = rangeCodec(3908, 'tsrange', timestamp);
const tstzrange = rangeCodec(3910, 'tstzrange', timestamptz);

/** Each with the OID of its array type, if it has one. */
const SCALARS: readonly (readonly [Codec, number?])[] = [
  [bool, 1000],
  [int2, 1005],
  [int4, 1007],
  [int8, 1016],
  [oid, 1028],
  [float4, 1021],
  [float8, 1022],
  [numeric, 1231],
  [text, 1009],
  [varchar, 1015],
  [bpchar, 1014],
  [stringCodec(705, { kind: 'text', name: 'unknown' })],
  [name, 1003],
  [char, 1002],
  // The server sends it as its text, and takes none back.
  [stringCodec(194, { kind: 'other', name: 'pg_node_tree' })],
  [bit, 1561],
  [varbit, 1563],
  [bytea, 1001],
  [uuid, 2951],
  [json, 199],
  [jsonb, 3807],
  [date, 1182],
  [time, 1183],
  [timetz, 1270],
  [timestamp, 1115],
  [timestamptz, 1185],
  [interval, 1187],
  [daterange, 3913],
  [tsrange, 3909],
  [tstzrange, 3911],
  [multirangeCodec(4535, 'datemultirange', daterange), 6155],
  [multirangeCodec(4533, 'tsmultirange', tsrange), 6152],
  [multirangeCodec(4534, 'tstzmultirange', tstzrange), 6153],
  [inet, 1041],
  [textCodec(650, { kind: 'inet', name: 'cidr' }), 651],
  [macaddr, 1040],
  [textCodec(774, { kind: 'macaddr', name: 'macaddr8' }), 775],
  [record, 2287],
  [textCodec(2278, { kind: 'other', name: 'void' }, { readBinary: () => '' })],
];

const arrays = new Map(
  SCALARS.flatMap(([codec, oid]) => (oid ? [[codec, arrayCodec(oid, codec)] as const] : [])),
);

/** The types that every server has under the same OIDs. */
export const builtin: ReadonlyMap<number, Codec> = new Map(
  [...SCALARS.map(([codec]) => codec), ...arrays.values()].map((codec) => [codec.oid, codec]),
);

/** The array type of a built-in type. */
export function builtinArray(element: Codec): Codec | undefined {
  return arrays.get(element);
}
