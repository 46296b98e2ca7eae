// What the files in data/ hold. They are never written again, so nothing here may change.
import type * as Rowkit from 'rowkit';

/** One stored value: its DuckDB column type, how it is read, what was bound, and what is read. */
export type Stored = [
  duckdbType: string,
  type: Rowkit.Type<unknown, never>,
  bound: unknown,
  read: unknown,
];

/** Every stored format, made with the given build of rowkit. Value `i` is in the column `v<i>`. */
export function storedValues({ t, Timestamp, Interval }: typeof Rowkit): Stored[] {
  const id = '00112233-4455-6677-8899-aabbccddeeff';
  const bytes = new Uint8Array([0, 255]);
  const span = new Interval(14, -3, 1_500_000);
  const at = (text: string) => Timestamp.from(text);
  const plain = (column: string, type: Stored[1], value: unknown): Stored => [
    column,
    type,
    value,
    value,
  ];
  const marked = (column: string, type: Stored[1], value: unknown, read = value): Stored => [
    column,
    type,
    type.of(value as never),
    read,
  ];

  return [
    plain('boolean', t.bool, true),
    plain('boolean', t.bool, false),
    plain('integer', t.int.orNull, null),
    plain('integer', t.int, 42),
    marked('tinyint', t.int8, -128),
    marked('smallint', t.int16, -32768),
    marked('integer', t.int32, -(2 ** 31)),
    marked('utinyint', t.uint8, 255),
    marked('usmallint', t.uint16, 65535),
    marked('uinteger', t.uint32, 2 ** 32 - 1),
    plain('bigint', t.int64, -(2n ** 63n)),
    marked('ubigint', t.uint64, 2n ** 63n - 1n),
    marked('hugeint', t.int128, -(2n ** 63n)),
    marked('uhugeint', t.uint128, 2n ** 63n - 1n),
    plain('double', t.float64, 0.1),
    plain('double', t.float64, -Infinity),
    marked('double', t.float64, 2),
    marked('float', t.float32, 1.5),
    plain('varchar', t.text, '007'),
    plain('varchar', t.text, ''),
    plain('varchar', t.text, "it's \u{1F600}\r\n"),
    marked('decimal(10,2)', t.decimal, '-1.50'),
    marked('decimal(38,0)', t.decimal, 1e21, '1000000000000000000000'),
    plain('blob', t.bytes, bytes),
    marked('uuid', t.uuid, id.toUpperCase(), id),
    marked('uuid', t.uuid, Buffer.from(id.replaceAll('-', ''), 'hex'), id),
    marked('date', t.date, '2024-02-29'),
    marked('date', t.date, '-000043-03-15'),
    marked('date', t.date, 'infinity'),
    marked('time', t.time, '23:59', '23:59:00'),
    marked('time', t.time, '23:59:59.500', '23:59:59.5'),
    plain('timestamp', t.jsDate, new Date(0)),
    plain('timestamptz', t.jsDate, new Date(500)),
    marked(
      'timestamptz',
      t.timestamp,
      '2024-01-02T03:04:05.000006+01:00',
      at('2024-01-02T02:04:05.000006Z'),
    ),
    marked('timestamp', t.timestamp, -1n, at('1969-12-31T23:59:59.999999Z')),
    plain('timestamp', t.timestamp, at('-infinity')),
    plain('interval', t.interval, span),
    marked('interval', t.interval, { days: 1 }, new Interval(0, 1)),
    marked('varchar', t.inet, '10.0.0.0/8'),
    marked('varchar', t.macaddr, '08:00:2b:01:02:03'),
    marked("enum('a', 'b')", t.enum(['a', 'b']), 'b'),
    marked('json', t.json, 'a'),
    marked('json', t.json, null),
    plain('json', t.json, { a: [1, null, true], b: 2n ** 64n, c: 1e20 }),
    plain('integer[]', t.array(t.int.orNull), [1, null]),
    plain('boolean[][]', t.array(t.array(t.bool)), [[true], [false]]),
    plain('blob[]', t.array(t.bytes), [bytes]),
    plain('double[]', t.array(t.float64), [1.5, 1e20, Infinity, -Infinity]),
    plain('interval[]', t.array(t.interval), [span]),
    plain('timestamp[]', t.array(t.jsDate), [new Date(0)]),
    plain('timestamp[]', t.array(t.timestamp), [at('1970-01-01')]),
    marked('timestamp[]', t.array(t.jsDate), [new Date(500)]),
    marked('decimal(10,2)[]', t.array(t.decimal), ['1.50']),
    marked('uuid[]', t.array(t.uuid), [id]),
    marked('struct(day date, hour time)', t.record({ day: t.date, hour: t.time }), {
      day: '2024-02-29',
      hour: '23:59:59.5',
    }),
    plain('map(integer, varchar)', t.map(t.int, t.text), new Map([[1, 'a']])),
  ];
}
