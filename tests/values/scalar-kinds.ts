import fc from 'fast-check';
import { Interval, t, Timestamp, type Type } from 'rowkit';

/** A type as one engine has it, with values of it. */
export interface Kind<T = unknown> {
  name: string;
  type: Type<T, never>;
  column: string;
  values: fc.Arbitrary<T>;
  /** SQL for the value, written without rowkit's help, for the engine to parse. */
  literal?: ((value: T) => string) | undefined;
  /** A bare value would mean something else, so it is always passed through `of`. */
  marked?: boolean | undefined;
  /** Statements that create the column's type. */
  setup?: string[];
}

const quote = (text: string) => `'${text.replaceAll("'", "''")}'`;
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
const pad = (value: number | bigint, digits: number) => String(value).padStart(digits, '0');
const bytes = (length: number) => fc.uint8Array({ minLength: length, maxLength: length });
const signed = (bits: bigint) => fc.bigInt(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n);
const unsigned = (bits: bigint) => fc.bigInt(0n, 2n ** bits - 1n);
const trimmed = (fraction: string) => `.${fraction}`.replace(/\.?0*$/, '');

const text = fc.oneof(
  fc.string({ unit: 'binary' }).map((value) => value.replaceAll('\0', '')),
  fc.string({ maxLength: 40, size: 'medium' }),
  fc.constantFrom('', 'NULL', '{a,"b"}\\', '\ufeffa', ' 007 ', "it's"),
);
const dates = (least: string) => fc.date({ min: new Date(least), noInvalidDate: true });
const json = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.boolean(), text, fc.maxSafeInteger(), fc.bigInt(2n ** 53n, 2n ** 90n)),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
    fc.array(fc.option(tie('value')), { maxLength: 3 }),
    fc.dictionary(fc.oneof(text, fc.constant('__proto__')), fc.option(tie('value')), {
      maxKeys: 3,
      noNullPrototype: true,
    }),
  ),
})).value;

function jsonLiteral(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && Math.abs(value) >= 2 ** 53) {
    return `${value.toLocaleString('en', { useGrouping: false })}.0`;
  }
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(jsonLiteral)}]`;
  return `{${Object.entries(value).map(([k, v]) => `${JSON.stringify(k)}:${jsonLiteral(v)}`)}}`;
}

function decimals(precision: number, scale: number) {
  const most = 10n ** BigInt(precision) - 1n;
  return fc.oneof(fc.bigInt(-most, most), fc.bigInt(-99n, 99n)).map((unscaled) => {
    const digits = pad(unscaled < 0n ? -unscaled : unscaled, scale + 1);
    return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  });
}

/** Every scalar type that `engine` has. */
export function scalarKinds(engine: string): Kind[] {
  const kinds: Kind[] = [];
  const on = <T>(sqlite: T, duckdb: T, postgres: T) => ({ sqlite, duckdb, postgres })[engine]!;
  const isSqlite = engine === 'sqlite';
  function add<T>(
    name: string,
    type: Type<T, never>,
    column: string,
    values: fc.Arbitrary<T>,
    toText: (value: T) => string = String,
    more: Partial<Kind<T>> = {},
  ) {
    const literal = (value: T) => `cast(${quote(toText(value))} as ${column})`;
    if (column) kinds.push({ name, type, column, values, literal, ...more } as Kind);
  }

  add('bool', t.bool, 'boolean', fc.boolean(), (value) => String(Number(value)));
  add('int', t.int, 'bigint', fc.maxSafeInteger());
  add('int8', t.int8, on('integer', 'tinyint', 'smallint'), signed(8n).map(Number));
  add('int16', t.int16, 'smallint', signed(16n).map(Number));
  add('int32', t.int32, 'integer', signed(32n).map(Number));
  add('int64', t.int64, 'bigint', signed(64n));
  add('uint8', t.uint8, on('integer', 'utinyint', 'smallint'), unsigned(8n).map(Number));
  add('uint16', t.uint16, on('integer', 'usmallint', 'integer'), unsigned(16n).map(Number));
  add('uint32', t.uint32, on('integer', 'uinteger', 'bigint'), unsigned(32n).map(Number));
  add('uint64', t.uint64, on('integer', 'ubigint', 'numeric(20)'), unsigned(on(63n, 64n, 64n)));
  add('int128', t.int128, on('integer', 'hugeint', 'numeric'), signed(on(64n, 128n, 128n)));
  add('uint128', t.uint128, on('integer', 'uhugeint', 'numeric'), unsigned(on(63n, 128n, 128n)));

  // SQLite has no NaN, drops the sign of 0 in a real column, and does not parse every double exactly.
  const floats = (values: fc.Arbitrary<number>) =>
    isSqlite ? values.filter((value) => !Number.isNaN(value)).map((value) => value + 0) : values;
  const floatText = (value: number) => (Object.is(value, -0) ? '-0' : String(value));
  const unparsed = isSqlite ? { literal: undefined } : {};
  add('float32', t.float32, 'real', floats(fc.float()), floatText, unparsed);
  add('float64', t.float64, 'double precision', floats(fc.double()), floatText, unparsed);
  for (const [precision, scale] of [
    [4, 1],
    [9, 8],
    [18, 2],
    [38, 9],
  ]) {
    const name = `decimal(${precision},${scale})`;
    add(name, t.decimal, on('text', name, name), decimals(precision, scale));
  }

  add('text', t.text, 'text', text);
  add('bytes', t.bytes, on('blob', 'blob', 'bytea'), fc.uint8Array({ size: 'medium' }), hex, {
    literal: (value) =>
      on(`x'${hex(value)}'`, `unhex('${hex(value)}')`, `decode('${hex(value)}', 'hex')`),
  });
  const dashed = (id: Uint8Array) => hex(id).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  add('uuid', t.uuid, on('text', 'uuid', 'uuid'), bytes(16).map(dashed));
  add('json', t.json, on('text', 'json', 'json'), json, jsonLiteral, { marked: true });
  add('jsonb', t.json, on('', '', 'jsonb'), json, jsonLiteral, { marked: true });

  /** `-000043-03-15 …` as the engine writes it. */
  const era = (iso: string) =>
    iso.replace(/^([+-]?\d+)(-\d\d-\d\d)(.*)/, (_, year, day, time) => {
      if (isSqlite) return iso;
      if (year > 0) return pad(Number(year), 4) + day + time;
      return pad(1 - year, 4) + day + on('', ` (BC)${time}`, `${time} BC`);
    });
  const anyDate = fc.oneof(
    dates('-004700-01-01'),
    fc.date({ min: new Date('1900-01-01'), max: new Date('2100-01-01'), noInvalidDate: true }),
  );
  const days = anyDate.map((date) => date.toISOString().split('T')[0]);
  const infinite = fc.constantFrom('infinity', '-infinity');
  const mostly = <T>(usual: fc.Arbitrary<T>, rare: fc.Arbitrary<T>) =>
    fc.oneof({ arbitrary: usual, weight: 9 }, rare);
  add('date', t.date, on('text', 'date', 'date'), mostly(days, infinite), era);
  const times = fc
    .tuple(fc.nat(86_399), fc.nat(999_999))
    .map(([s, micros]) => new Date(s * 1000).toISOString().slice(11, 19) + trimmed(pad(micros, 6)));
  add('time', t.time, on('text', 'time', 'time'), times);

  const instants = fc
    .tuple(anyDate, fc.bigInt(0n, 999n))
    .map(([date, micros]) => Timestamp.fromEpochMicroseconds(BigInt(+date) * 1000n - micros));
  const instantText = (zone: string) => (instant: Timestamp) => {
    if (!Number.isFinite(instant.epochMilliseconds)) return String(instant);
    const iso = instant.toDate().toISOString().replace('T', ' ').slice(0, -1);
    const micros = instant.epochMicroseconds - BigInt(instant.epochMilliseconds) * 1000n;
    return era((iso + pad(micros, 3)).replace('.000000', '') + zone);
  };
  const stamps = mostly(
    instants,
    infinite.map((word) => Timestamp.from(word)),
  );
  add('timestamp', t.timestamp, on('text', 'timestamp', 'timestamp'), stamps, instantText(''));
  add('timestamptz', t.timestamp, on('', 'timestamptz', 'timestamptz'), stamps, instantText('+00'));
  const nanos = fc
    .tuple(fc.integer(), fc.nat(999_999_999))
    .map(([seconds, fraction]) =>
      Timestamp.from(new Date(seconds * 1000).toISOString().slice(0, 20) + pad(fraction, 9)),
    );
  add('timestamp_ns', t.timestamp, on('', 'timestamp_ns', ''), nanos, (at) =>
    String(at).slice(0, -1),
  );
  add('jsDate', t.jsDate, on('text', 'timestamp', 'timestamp'), anyDate, (date) =>
    instantText('')(Timestamp.from(date)),
  );
  const intervals = fc
    .tuple(signed(31n).map(Number), signed(31n).map(Number), signed(53n))
    .map(([months, count, micros]) => new Interval(months, count, micros));
  add('interval', t.interval, on('text', 'interval', 'interval'), intervals, (value) =>
    isSqlite
      ? String(value)
      : `${value.months} months ${value.days} days ${value.microseconds} microseconds`,
  );

  const ipv6 = fc.array(fc.integer({ min: 1, max: 0xffff }), { minLength: 8, maxLength: 8 });
  const addresses = fc.oneof(
    fc.ipV4(),
    fc.tuple(fc.ipV4(), fc.nat(31)).map((parts) => parts.join('/')),
    ipv6.map((groups) => groups.map((group) => group.toString(16)).join(':')),
    fc.constantFrom('::', '::1', '1::/64', '::ffff:1.2.3.4', '1:0:0:2::3', '1:0:2:3:4:5:6:7'),
  );
  add('inet', t.inet, on('text', 'text', 'inet'), addresses);
  add('cidr', t.inet, on('', '', 'cidr'), fc.constantFrom('10.0.0.0/8', '1.2.3.4/32', '::/0'));
  const mac = (length: number) => bytes(length).map((value) => hex(value).match(/../g)!.join(':'));
  add('macaddr', t.macaddr, on('text', 'text', 'macaddr'), mac(6));
  add('macaddr8', t.macaddr, on('text', 'text', 'macaddr8'), mac(8));
  const labels = ['sad', 'NULL', 'it\'s "ok", é'];
  add('enum', t.enum(labels), on('text', 'mood', 'mood'), fc.constantFrom(...labels), String, {
    setup: isSqlite ? [] : [`create type mood as enum (${labels.map(quote)})`],
  });
  return kinds;
}
