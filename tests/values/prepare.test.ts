import { sql, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

describe.each(engines)('a prepared statement on $name', (engine) => {
  async function notes() {
    const db = await engine.open();
    await db.exec('create table notes (id integer primary key, body json)');
    const params = { id: t.int16, body: t.json.orNull };
    const insert = await db.prepare('insert into notes values (:id, :body)', { params });
    return { db, insert, count: () => db.one(t.int, 'select count(*) from notes') };
  }

  test('is typed both ways, and serves the whole pool', async () => {
    const { db, insert } = await notes();
    const bodies = ['a', null, [1], 42, true, {}];
    const changed = await Promise.all(bodies.map((body, id) => insert.exec({ id, body })));
    expect(changed).toEqual(bodies.map(() => 1));
    const row = { body: t.json.orNull };
    const from = await db.prepare('select * from notes where id >= $1 order by id', {
      params: [t.int],
      row,
    });
    expect(await from.all([0])).toEqual(bodies.map((body) => ({ body })));
    expect(await from.one([5])).toEqual({ body: {} });
    expect(await from.one([6])).toBeNull();
    expect(await kindOf(from.one([4]))).toBe('too-many-rows');
    expect((await from.query([4])).count).toBe(2);
    const ids = [];
    for await (const note of from.stream([4])) ids.push(note.get(t.int, 'id'));
    expect(ids).toEqual([4, 5]);
  });

  test('is checked at once, and not run', async () => {
    const { db, count } = await notes();
    expect(await kindOf(db.prepare('selec 1'))).toBe('syntax');
    expect(await kindOf(db.prepare('select nothing_here from notes where id = :id'))).toBe(
      'not-found',
    );
    expect(await kindOf(db.prepare('select 1; select 2'))).toBe('syntax');
    expect(await kindOf(db.prepare('select $1, $2', { params: [t.int] }))).toBe('bind');
    expect(await kindOf(db.prepare('select :a', { params: { b: t.int } }))).toBe('bind');
    expect(await kindOf(db.prepare('select $1', { params: [Number] as never }))).toBe('config');
    await db.prepare('insert into notes values (1, null)');
    expect(await count()).toBe(0);
  });

  test('refuses values that its types do not hold', async () => {
    const { insert, count } = await notes();
    for (const params of [{ id: 40_000, body: 1 }, { id: 1.5, body: 1 }, { body: 1 }, undefined]) {
      const error = await failure(insert.exec(params as never));
      expect(error.kind).toBe('bind');
      if (params) expect(error.message).toMatch(':id');
    }
    expect(await count()).toBe(0);
  });

  test('runs in a transaction through on', async () => {
    const { db, insert, count } = await notes();
    const undone = db.transaction(async (tx) => {
      await insert.on(tx).exec({ id: 1, body: 1 });
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    expect(await count()).toBe(0);
    const late = await db.transaction(async (tx) => {
      await insert.on(tx).exec({ id: 1, body: 1 });
      return insert.on(tx);
    });
    expect(await kindOf(late.exec({ id: 2, body: 1 }))).toBe('closed');
    expect(await count()).toBe(1);
  });

  test('needs no types, outlives a change of schema, and ends with close', async () => {
    const { db, insert } = await notes();
    await insert.exec({ id: 1, body: null });
    const find = await db.prepare(sql`select * from ${sql.name('notes')} where id = ?`);
    expect(await find.all([1])).toEqual([{ id: 1, body: null }]);
    await db.exec('alter table notes add column n integer');
    expect(await find.one([1])).toEqual({ id: 1, body: null, n: null });
    await find.close();
    await find.close();
    expect(await kindOf(find.all([1]))).toBe('closed');
    expect(await kindOf(find.stream([1]).next())).toBe('closed');
  });
});
