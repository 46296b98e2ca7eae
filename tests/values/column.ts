import { t, type Pool, type Type } from 'rowkit';
import { expect } from 'vitest';
import { failure } from '../support/failure.ts';

let tables = 0;

/** A new table with one column, `v`, that holds one value at a time. */
export async function column(db: Pool, declared: string) {
  const table = `single${++tables}`;
  await db.exec(`create table ${table} (v ${declared})`);
  const insert = `insert into ${table} values ($1)`;

  /** Stores `value` and gives its row. */
  async function store(value: unknown) {
    await db.exec(`delete from ${table}`);
    await db.exec(insert, [value]);
    return (await db.row(`select v from ${table}`))!;
  }

  /** Checks that each value comes back the same. */
  async function keeps(type: Type<unknown, never>, ...values: unknown[]) {
    for (const value of values) expect((await store(value)).get(type, 0)).toEqual(value);
  }

  /** Checks that INSERT and the appender both refuse each value with `bind`, and store nothing. */
  async function refuses(...values: unknown[]) {
    for (const value of values) {
      const label = `${String(value)} as ${declared}`;
      const inserting = await failure(store(value)).catch(String);
      expect(inserting, label).toMatchObject({
        kind: 'bind',
        message: expect.stringContaining('$1'),
      });
      const loading = await failure(db.load(table, [[value]])).catch(String);
      expect(loading, label).toMatchObject({ kind: 'bind', row: 1, column: 'v' });
      expect(await db.one(t.int, `select count(*) from ${table}`)).toBe(0);
    }
  }

  /** Whether `condition` holds for the stored value. */
  const holds = (condition: string, ...params: unknown[]) =>
    db.one(t.bool, `select ${condition} from ${table}`, params);

  return { table, store, keeps, refuses, holds };
}
