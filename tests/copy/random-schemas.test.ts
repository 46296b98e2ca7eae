import fc from 'fast-check';
import { copy } from 'rowkit/copy';
import { expect, test } from 'vitest';
import { pairs } from './databases.ts';
import { contents, directly, quote, sorted, type Sort } from './oracle.ts';

/** A value as a literal of each engine, and as the oracle spells it. */
interface Value {
  sql: string | Record<string, string>;
  spelled: unknown;
}

const text = (value: string) => `'${value.replaceAll("'", "''")}'`;
const quoted = (value: string, spelled: unknown = value): Value => ({ sql: text(value), spelled });
const bare = (value: bigint | number): Value => ({ sql: text(`${value}`), spelled: `${value}` });
const words = fc.string({ unit: 'binary', maxLength: 6 }).map((each) => each.replaceAll('\0', ''));
const instants = fc
  .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  .map((date) => date.toISOString());
const noZeros = (digits: string) => digits.replace(/\.?0*$/, '');

const KINDS: { sort: Sort; type: string | Record<string, string>; values: fc.Arbitrary<Value> }[] =
  [
    { sort: 'int', type: 'smallint', values: fc.integer({ min: -32768, max: 32767 }).map(bare) },
    { sort: 'int', type: 'bigint', values: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(bare) },
    {
      sort: 'bool',
      type: 'boolean',
      values: fc.boolean().map((b) => ({ sql: `${b}`, spelled: b })),
    },
    {
      sort: 'float',
      type: { sqlite: 'real', duckdb: 'double', postgres: 'float8' },
      values: fc
        .tuple(fc.integer(), fc.integer({ min: 1, max: 1e6 }))
        .map(([a, b]) => ({ sql: `cast(${a} as float8) / ${b}`, spelled: a / b })),
    },
    {
      sort: 'decimal',
      type: { sqlite: 'decimal_text(30,4)', duckdb: 'decimal(30,4)', postgres: 'numeric' },
      values: fc
        .tuple(fc.bigInt(1n - 10n ** 26n, 10n ** 26n - 1n), fc.integer({ min: 1000, max: 9999 }))
        .map(([a, b]) => quoted(`${a}.${b}`, noZeros(`${a}.${b}`))),
    },
    { sort: 'text', type: 'text', values: words.map((each) => quoted(each)) },
    {
      sort: 'text',
      type: 'varchar(20)',
      values: fc
        .constantFrom('', ' ', '007', '1e3', '\\N', 'a\tb\r\n', '\ufffd', 'NULL')
        .map((each) => quoted(each)),
    },
    { sort: 'text', type: 'uuid', values: fc.uuid().map((each) => quoted(each)) },
    { sort: 'text', type: 'date', values: instants.map((each) => quoted(each.slice(0, 10))) },
    {
      sort: 'timestamp',
      type: 'timestamp',
      values: instants.map((iso) => quoted(`${iso.slice(0, 10)} ${iso.slice(11, 23)}007`)),
    },
    {
      sort: 'bytes',
      type: { sqlite: 'blob', duckdb: 'blob', postgres: 'bytea' },
      values: fc.uint8Array({ maxLength: 5 }).map((bytes) => {
        const hex = Buffer.from(bytes).toString('hex');
        const sql = { sqlite: `x'${hex}'`, duckdb: `unhex('${hex}')`, postgres: `'\\x${hex}'` };
        return { sql, spelled: hex };
      }),
    },
    {
      sort: 'json',
      type: { sqlite: 'json', duckdb: 'varchar[]', postgres: 'text[]' },
      values: fc.array(fc.option(words), { minLength: 1, maxLength: 3 }).map((items) => {
        const array = `array[${items.map((item) => `cast(${item === null ? item : text(item)} as text)`)}]`;
        return {
          sql: { sqlite: text(JSON.stringify(items)), duckdb: array, postgres: array },
          spelled: items,
        };
      }),
    },
  ];

const names = fc.constantFrom(
  'Order',
  'a b',
  'q"uo\'te',
  'é.ü',
  'select',
  ':x ?',
  '$1',
  'a_b',
  'ab',
  '7',
);
const tables = fc.uniqueArray(
  fc
    .uniqueArray(fc.record({ name: names, kind: fc.constantFrom(...KINDS) }), {
      minLength: 1,
      maxLength: 8,
      selector: ({ name }) => name,
    })
    .chain((columns) =>
      fc.record({
        name: names,
        columns: fc.constant(columns),
        rows: fc.array(fc.tuple(...columns.map(({ kind }) => fc.option(kind.values))), {
          maxLength: 12,
        }),
      }),
    ),
  { minLength: 5, maxLength: 8, selector: ({ name }) => name },
);

test.each(pairs)('random schemas and rows go from $name unchanged', async ({ from, to, name }) => {
  const own = (sql: Value['sql']) => (typeof sql === 'string' ? sql : sql[from.name]);
  const property = fc.asyncProperty(tables, async (schema) => {
    const [source, target] = [await from.url(), await to.url()];
    await directly(source, async (query) => {
      for (const { name, columns, rows } of schema) {
        const list = columns.map((column) => `${quote(column.name)} ${own(column.kind.type)}`);
        await query(`create table ${quote(name)} (${list})`);
        const values = rows.map(
          (row) => `(${row.map((value) => (value ? own(value.sql) : 'null'))})`,
        );
        if (rows.length > 0) await query(`insert into ${quote(name)} values ${values}`);
      }
    });
    await copy(source, target);
    const byTable = <T>(of: (table: (typeof schema)[number]) => T) =>
      Object.fromEntries(schema.map((table) => [table.name, of(table)]));
    const sorts = byTable(({ columns }) => columns.map((c) => [c.name, c.kind.sort] as const));
    expect(await contents(target, sorts)).toEqual(
      byTable(({ rows }) => sorted(rows.map((row) => row.map((value) => value && value.spelled)))),
    );
  });
  const seed = [...name].reduce((sum, letter) => sum * 3 + letter.charCodeAt(0), 0) % 1e9;
  await fc.assert(property, {
    seed,
    numRuns: Number(process.env.COPY_RUNS ?? 1),
    endOnFailure: true,
  });
});
