import { t } from 'rowkit';

export type Engine = 'sqlite' | 'duckdb' | 'postgres';
export type MixedRow = [number, bigint, number, string, boolean, Date];

export const SCAN_ROWS = 500_000;
export const LOAD_ROWS = 300_000;
export const COLUMNS = 'id, big, score, name, active, created';

export const Mixed = {
  id: t.int,
  big: t.int,
  score: t.float64,
  name: t.text,
  active: t.bool,
  created: t.timestamp,
};

export function createMixed(table: string, key = ''): string {
  return `create table ${table} (id integer ${key}, big bigint, score double precision, name text, active boolean, created timestamp)`;
}

/** A FROM item whose column `i` runs from 1 to `count`. */
export function series(engine: Engine, count: number): string {
  if (engine === 'duckdb') return `generate_series(1, ${count}) s(i)`;
  if (engine === 'postgres') return `(select generate_series(1, ${count})::bigint as i) s`;
  return `(with recursive s(i) as (select 1 union all select i + 1 from s where i < ${count}) select i from s)`;
}

/** Generates rows of the six mixed columns. */
export function selectMixed(engine: Engine, count: number): string {
  const created =
    engine === 'sqlite'
      ? "datetime(1700000000 + i, 'unixepoch')"
      : "timestamp '2023-11-14 22:13:20' + i * interval '1 second'";
  return `select cast(i as integer) as id, i * 1000003 as big, cast(i as double precision) / 7 as score,
    'customer number ' || i as name, i % 3 = 0 as active, ${created} as created from ${series(engine, count)}`;
}

export function fillMixed(engine: Engine, table: string, count: number): string {
  return `${createMixed(table, 'primary key')}; insert into ${table} ${selectMixed(engine, count)};`;
}

export function mixedRows(count: number): MixedRow[] {
  return Array.from({ length: count }, (_, index): MixedRow => {
    const i = index + 1;
    const created = new Date((1_700_000_000 + i) * 1000);
    return [i, BigInt(i) * 1_000_003n, i / 7, `customer number ${i}`, i % 3 === 0, created];
  });
}

interface Shape {
  readonly name: string;
  readonly rows: number;
  /** An engine that lacks the type has no entry. */
  readonly columns: Partial<Record<Engine, string>>;
}

function times(count: number, column: (n: number) => string): string {
  return Array.from({ length: count }, (_, n) => `${column(n)} as c${n}`).join(', ');
}

function everywhere(columns: string): Shape['columns'] {
  return { sqlite: columns, duckdb: columns, postgres: columns };
}

const DOCUMENT = `'{"id": ' || i || ', "tags": ["a", "b"], "owner": {"name": "Ada", "score": 1.5}}'`;
const DECIMALS = times(4, (n) => `cast(i * ${n + 1} * 0.37 as decimal(${n < 2 ? 12 : 30}, 2))`);
const ARRAYS =
  "array[cast(i as integer), 2, 3, 4, 5, 6, 7, 8] as c0, array['red', 'tag ' || i] as c1";

/** Other kinds of rows, to show that the tuning is not for one. */
const SHAPES: readonly Shape[] = [
  {
    name: '100 columns',
    rows: 20_000,
    columns: everywhere(times(100, (n) => (n % 2 ? `'v' || i` : `cast(i + ${n} as integer)`))),
  },
  {
    name: 'long text',
    rows: 20_000,
    columns: everywhere(`i || '${'lorem ipsum '.repeat(150)}' as c0`),
  },
  {
    name: 'non-ASCII text',
    rows: 100_000,
    columns: everywhere(times(3, () => `'Žluťoučký 東京 🙂 ' || i`)),
  },
  {
    name: 'mostly nulls',
    rows: 200_000,
    columns: everywhere(times(10, (n) => `case when i % 10 = ${n} then cast(i as integer) end`)),
  },
  {
    name: 'JSON',
    rows: 100_000,
    columns: {
      duckdb: `cast(${DOCUMENT} as json) as c0`,
      postgres: `cast(${DOCUMENT} as jsonb) as c0`,
    },
  },
  { name: 'decimals', rows: 100_000, columns: { duckdb: DECIMALS, postgres: DECIMALS } },
  { name: 'arrays', rows: 100_000, columns: { duckdb: ARRAYS, postgres: ARRAYS } },
];

/** For each other kind of row, the SQL that makes a table of it. */
export function shapesOn(engine: Engine): { name: string; table: string; fill: string }[] {
  return SHAPES.filter(({ columns }) => columns[engine]).map(({ name, rows, columns }, index) => {
    const table = `shape_${index}`;
    const fill = `create table ${table} as select ${columns[engine]} from ${series(engine, rows)};`;
    return { name, table, fill };
  });
}
