// Without the check, SQLite writes plain rows as CSV for PostgreSQL. That must change no result.
import Database from 'better-sqlite3';
import fc from 'fast-check';
import { copy } from 'rowkit/copy';
import { expect, test } from 'vitest';
import { postgres, sqlite } from '../support/engines.ts';
import { ask, database } from './databases.ts';

async function bothWays(source: string) {
  const outcomes = [];
  for (const verify of [true, false]) {
    const target = await postgres.url();
    const { tables, skipped } = await copy(source, target, { verify });
    const rows = [];
    for (const { name } of tables) rows.push(await ask(target, `select * from ${name} order by 1`));
    outcomes.push({ tables, skipped, rows });
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
  return outcomes[1];
}

test('random plain values arrive as they do with the check', async () => {
  const source = await database(
    sqlite,
    'create table t (id integer primary key, i integer, f real, d numeric(12,3), s text, b blob, yes boolean, day date, at datetime)',
  );
  const instants = fc
    .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
    .map((date) => date.toISOString());
  const spaced = instants.map((iso) => iso.slice(0, 19).replace('T', ' '));
  const columns: fc.Arbitrary<unknown>[] = [
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    fc.double({ noNaN: true }),
    fc.integer().map((count) => count / 1000),
    fc.string({ unit: fc.constantFrom('"', ',', '\n', '\r', '\\', '.', 'N', ' ', '🙂') }),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.constantFrom(0n, 1n),
    instants.map((iso) => iso.slice(0, 10)),
    fc.oneof(
      instants,
      spaced,
      spaced.map((text) => `${text}.000123`),
    ),
  ];
  const rows = fc.sample(fc.tuple(...columns.map((each) => fc.option(each))), {
    seed: 17,
    numRuns: 2500,
  });
  const db = new Database(source.slice('sqlite:'.length));
  const insert = db.prepare('insert into t values (null, ?, ?, ?, ?, ?, ?, ?, ?)');
  db.transaction(() => rows.forEach((row) => insert.run(row)))();
  db.close();
  const [stored] = (await bothWays(source)).rows;
  expect(stored.map((row) => row[2] && Number(row[2]))).toEqual(
    rows.map(([, f]) => (f === 0 ? 0 : f)),
  );
});

test.each([
  ['integer', '1', '1.5', '1.5'],
  ['integer', '1', '2e19 + 0.5', '2e+19'],
  ['integer', '1', "'5 m'", '5 m'],
  ['real', '1', "''", ''],
  ['boolean', '1', '3', '3'],
  ['numeric(5,2)', '1.5', '1.005', '1.005'],
  ['numeric(5,2)', '1.5', '1000', '1000'],
  ['boolean', '1', "'yes'", 'yes'],
  ['date', "'2021-02-28'", "'2021-02-30'", '2021-02-30'],
  ['datetime', "'2021-02-28 00:00:00'", "'2021-02-28 24:30:00'", '2021-02-28 24:30:00'],
  ['datetime', "'2021-02-28 00:00:00'", "'2021-02-28 03:00:00+02:00'", '2021-02-28 01:00:00'],
  ['text', "'a'", "format('%.*c', 20000, 'x')", 'x'.repeat(20_000)],
])('a late %s that is not plain is found (%#)', async (type, usual, odd, stored) => {
  const script = `create table t (id integer primary key, v ${type});
    insert into t select i, ${usual} from ${sqlite.series(2100)}; insert into t values (2101, ${odd})`;
  const target = await postgres.url();
  await copy(await database(sqlite, script), target, { verify: false });
  const last = 'select v, (select count(*) from t) from t where id = 2101';
  expect(await ask(target, last)).toEqual([[stored, '2101']]);
});

test.each(['integer', 'real', 'text'])('a blob in a column of %s is refused', async (type) => {
  const script = `create table t (v ${type}); insert into t values (1), (x'31')`;
  const copying = copy(await database(sqlite, script), await postgres.url(), { verify: false });
  await expect(copying).rejects.toThrow('holds bytes in row 2');
});

test('rowids with and without gaps', async () => {
  const script = `create table t (id integer primary key);
    insert into t select i + iif(i > 4096, 5000, 0) + iif(i > 9000, i, 0) from ${sqlite.series(12_000)}`;
  expect((await bothWays(await database(sqlite, script))).tables[0].rows).toBe(12_000);
});

test('tables without a rowid, with extreme ones, or in UTF-16', async () => {
  const script = `create table a (k text primary key) without rowid; create table b (_rowid_ integer); create table c (id integer primary key);
    insert into a values ('é'); insert into b values (null), (1), (1); insert into c values (-9223372036854775807 - 1), (9223372036854775807)`;
  expect((await bothWays(await database(sqlite, script))).tables.map(({ rows }) => rows)).toEqual([
    1, 3, 2,
  ]);
  const wide = await sqlite.url();
  await ask(
    wide,
    "pragma encoding = 'UTF-16'",
    'create table t (v text)',
    "insert into t values ('é')",
  );
  expect((await bothWays(wide)).rows).toEqual([[['é']]]);
});
