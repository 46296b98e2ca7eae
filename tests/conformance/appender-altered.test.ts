import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure } from '../support/failure.ts';

const remake = (columns: string) => `drop table marks; create table marks (${columns})`;

describe.each(engines)('an appender on $name whose table is altered', (engine) => {
  async function openMarks(columns: string) {
    const db = await engine.open();
    await db.exec(`create table marks (${columns})`);
    return { db, appender: await db.appender('marks') };
  }

  test('writes for the new type after a flush', async () => {
    const { db, appender } = await openMarks('n bigint');
    await appender.appendRow([1]);
    await appender.flush();
    await db.script(remake('n float8'));
    await appender.appendRow([5]);
    expect(await appender.close()).toBe(2);
    expect(await db.all(t.float64, 'select n from marks')).toEqual([5]);
  });

  test('writes rows that were waiting as they were given, over many batches', async () => {
    const { db, appender } = await openMarks('id integer, code integer');
    const row = [0, '007'];
    await appender.appendRow(row);
    row[1] = 'changed since';
    await db.script(remake("extra text default 'x', code text, id integer"));
    for (let id = 1; id < 5000; id++) void appender.appendRow([id, '007']);
    expect(await appender.close()).toBe(5000);
    const rows = await db.query(
      'select code, extra, count(distinct id) as n from marks group by 1, 2',
    );
    expect(rows.to({ code: t.text, extra: t.text, n: t.int })).toEqual([
      { code: '007', extra: 'x', n: 5000 },
    ]);
  });

  test('takes a value that only the new type can hold', async () => {
    const { db, appender } = await openMarks('n integer primary key');
    await appender.appendRow([1]);
    expect(await failure(appender.appendRow([1.5]))).toMatchObject({ kind: 'bind', row: 2 });
    await db.script(remake('n float8'));
    await appender.appendRow([1.5]);
    expect(await failure(appender.appendRow([]))).toMatchObject({ kind: 'bind', row: 4 });
    expect(await appender.close()).toBe(2);
    expect(await db.all(t.float64, 'select n from marks order by n')).toEqual([1, 1.5]);
  });

  test('stores nothing of a flush with a row that no longer fits, and names it', async () => {
    const { db, appender } = await openMarks('n float8');
    await appender.appendRows([[1], [1.5]]);
    await db.script(remake('n integer primary key'));
    expect(await failure(appender.close())).toMatchObject({ kind: 'bind', row: 2, column: 'n' });
    expect(await db.all(t.int, 'select n from marks')).toEqual([]);
  });

  test('names a column that is gone', async () => {
    const { db, appender } = await openMarks('a integer, b integer');
    await appender.appendRow([1, 2]);
    await db.exec('alter table marks rename column b to c');
    expect(await failure(appender.close())).toMatchObject({ kind: 'not-found', column: 'b' });
    expect(db.stats().inUse).toBe(0);
  });
});

describe.each(engines)('a load on $name', (engine) => {
  test('follows a table that is altered while its source is read', async () => {
    const db = await engine.open();
    await db.exec('create table marks (n bigint)');
    async function* rows() {
      yield [1];
      await db.script(remake('n float8'));
      yield [5];
    }
    expect(await db.load('marks', rows())).toBe(2);
    expect(await db.all(t.float64, 'select n from marks order by n')).toEqual([1, 5]);
  });
});
