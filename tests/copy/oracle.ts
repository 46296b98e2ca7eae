// Reads a database with each engine's own driver, so that no code of rowkit judges a copy.
import { DuckDBInstance } from '@duckdb/node-api';
import Database from 'better-sqlite3';
import pg from 'pg';

export const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

type Query = (text: string) => Promise<unknown[][]>;

/** Runs `work` with a function that gives a query's rows. PostgreSQL's values are its own text. */
export async function directly<R>(url: string, work: (query: Query) => Promise<R>) {
  const path = url.slice(url.indexOf(':') + 1);
  if (url.startsWith('sqlite:')) {
    const db = new Database(path).defaultSafeIntegers();
    const query: Query = async (text) => {
      const statement = db.prepare<[], unknown[]>(text);
      return statement.reader ? statement.raw().all() : (statement.run(), []);
    };
    return work(query).finally(() => db.close());
  }
  if (url.startsWith('duckdb:')) {
    const instance = await DuckDBInstance.create(path);
    const db = await instance.connect();
    await db.run("set TimeZone = 'UTC'");
    const query: Query = async (text) => (await db.runAndReadAll(text)).getRowsJS();
    return work(query).finally(() => (db.closeSync(), instance.closeSync()));
  }
  const types = { getTypeParser: () => (text: string) => text };
  const db = new pg.Client({ connectionString: url, types: types as never });
  await db.connect();
  await db.query("set TimeZone = 'UTC'");
  const query: Query = async (text) => (await db.query({ text, rowMode: 'array' })).rows;
  return work(query).finally(() => db.end());
}

const trimmed = (text: string) => (text.includes('.') ? text.replace(/\.?0*$/, '') : text);

/** For each sort of value, one spelling of whatever an engine gives for it. */
const SPELLINGS = {
  text: (value: unknown) => String(value),
  int: (value: unknown) => String(value),
  bool: (value: unknown) => /^[1t]/.test(String(value)),
  float: (value: unknown) =>
    Number(String(Object.is(value, -0) ? '-0' : value).replace(/inf$/, 'Infinity')),
  decimal: (value: unknown) => trimmed(String(value)),
  timestamp: (value: unknown) => trimmed(String(value).replace(/\+00$/, '')),
  bytes: (value: unknown) =>
    typeof value === 'string' ? value.slice(2) : Buffer.from(value as Uint8Array).toString('hex'),
  json: (value: unknown) => JSON.parse(String(value)) as unknown,
};

export type Sort = keyof typeof SPELLINGS;

function selected(url: string, name: string, sort: Sort) {
  if (url.startsWith('sqlite:') || sort === 'bytes') return quote(name);
  if (sort === 'json') return `cast(to_json(${quote(name)}) as text)`;
  return url.startsWith('duckdb:') ? `cast(${quote(name)} as varchar)` : quote(name);
}

/** The rows of tables, in an order that depends on their values alone. */
export function contents(url: string, tables: Record<string, (readonly [string, Sort])[]>) {
  return directly(url, async (query) => {
    const found: Record<string, unknown[][]> = {};
    for (const [table, columns] of Object.entries(tables)) {
      const list = columns.map(([name, sort]) => selected(url, name, sort));
      const rows = await query(`select ${list.join()} from ${quote(table)}`);
      found[table] = sorted(
        rows.map((row) => row.map((v, i) => (v === null ? null : SPELLINGS[columns[i][1]](v)))),
      );
    }
    return found;
  });
}

export function sorted(rows: unknown[][]) {
  const key = (row: unknown[]) =>
    JSON.stringify(
      row.map((v) => (Object.is(v, -0) ? '-0' : typeof v === 'number' ? String(v) : v)),
    );
  const keyed = rows.map((row) => ({ row, key: key(row) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ row }) => row);
}

/** The names of a database's tables. */
export function tableNames(url: string) {
  const text = url.startsWith('sqlite:')
    ? "select name from sqlite_schema where type = 'table' and name not like 'sqlite%'"
    : 'select table_name from information_schema.tables where table_schema = current_schema()';
  return directly(url, async (query) => (await query(text)).flat().sort());
}
