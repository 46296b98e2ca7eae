import Database from 'better-sqlite3';
import { t } from 'rowkit';
import { connect } from 'rowkit/sqlite';
import { describe, expect, test } from 'vitest';
import { openPool, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

describe('a cached read has the columns that a fresh one would', () => {
  const REBUILD = ['drop table t', 'create table t (x decimal(9, 2))'];

  async function cached() {
    const url = await sqlite.url();
    const db = await openPool(url);
    await db.exec('create table t (x integer)');
    const conn = await db.connect();
    const typeOf = async (text = 'select x from t') => (await conn.query(text)).columns[0].type;
    expect(await typeOf()).toBe('INTEGER');
    return { url, db, conn, typeOf, [Symbol.asyncDispose]: () => conn.close() };
  }

  test('after a prepared statement has altered the table', async () => {
    await using it = await cached();
    const steps = [await it.db.prepare(REBUILD[0])];
    await it.db.exec('alter table t rename to old');
    steps.push(await it.db.prepare(REBUILD[1]));
    await it.db.exec('alter table old rename to t');
    await it.typeOf();
    for (const step of steps) await step.exec();
    expect(await it.typeOf()).toBe('decimal(9, 2)');
  });

  test('after the transaction that hid the change has ended', async () => {
    await using it = await cached();
    await it.conn.script('begin; select * from t');
    await it.db.script(REBUILD.join(';'));
    expect(await it.typeOf()).toBe('INTEGER');
    await it.conn.exec('commit');
    expect(await it.typeOf()).toBe('decimal(9, 2)');
  });

  test.each(['rollback', 'rollback to s'])('after %s has undone it', async (undo) => {
    await using it = await cached();
    await it.conn.script(`begin; savepoint s; ${REBUILD.join(';')}`);
    expect(await it.typeOf()).toBe('decimal(9, 2)');
    await it.conn.exec(undo);
    expect(await it.typeOf()).toBe('INTEGER');
    if (undo !== 'rollback') await it.conn.exec('commit');
  });

  test('after a change through native', async () => {
    await using it = await cached();
    it.conn.native.exec(REBUILD.join(';'));
    expect(await it.typeOf()).toBe('decimal(9, 2)');
  });

  test.each(['select * from t', 'select t.* from t', 'select distinct/*(*/* from t'])(
    'after a change that rowkit did not see: %s',
    async (text) => {
      await using it = await cached();
      await it.typeOf(text);
      new Database(it.url.slice('sqlite:'.length)).exec(REBUILD.join(';')).close();
      expect(await it.typeOf(text)).toBe('decimal(9, 2)');
    },
  );
});

test('no value decides the kind or the details of an error', async () => {
  await using conn = await connect(':memory:');
  await conn.script(`create table t (x);
    create trigger i before insert on t begin select raise(abort, new.x); end`);
  conn.native.function('fail', (text) => {
    throw new RangeError(text);
  });
  for (const text of ['no such table: t', 'UNIQUE constraint failed: t.x', 'it is too big']) {
    for (const statement of ['insert into t values ($1)', 'select fail($1)']) {
      const { kind, table } = await failure(conn.exec(statement, [text]));
      expect([text, kind, table]).toEqual([text, 'other', undefined]);
    }
    expect(await kindOf(conn.exec("select json_extract('{}', $1)", [text]))).toBe('data');
  }
});

test('a marker without a value is named, whatever strings and comments hold', async () => {
  await using conn = await connect(':memory:');
  const error = await failure(conn.query("select ':a' as [:b] /* :c */, :d"));
  expect(error).toMatchObject({ kind: 'bind', message: expect.stringContaining('for :d;') });
});

test('text that is not UTF-8 can be read whole as bytes', async () => {
  await using conn = await connect(':memory:');
  const row = await conn.one(
    { text: t.text, bytes: t.bytes },
    "select x as text, cast(x as blob) as bytes from (select cast(x'436166e9' as text) as x)",
  );
  expect([row.text, Buffer.from(row.bytes).toString('latin1')]).toEqual(['Caf\ufffd', 'Café']);
});
