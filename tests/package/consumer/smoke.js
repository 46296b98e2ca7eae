import assert from 'node:assert/strict';

/**
 * Uses most of rowkit once. `rowkit` holds the names that the calling program imported, each from
 * the entry point that it chose, so that a second copy of core would show.
 */
export async function smoke(rowkit, url) {
  const { open, DbError, Interval, Timestamp, fromScripts, migrator, sql, t } = rowkit;
  const db = await open(url);
  const fails = (call, kind) =>
    assert.rejects(call, (error) => error instanceof DbError && error.kind === kind);
  const blob = db.engine === 'postgres' ? 'bytea' : 'blob';
  const span = db.engine === 'sqlite' ? 'text' : 'interval';
  const create = `create table things (id integer primary key, name text, big bigint,
    ratio double precision, ok boolean, made timestamp, span ${span}, data ${blob}, doc json)`;
  await migrator(db, fromScripts([create])).up();

  const Thing = {
    id: t.int,
    name: t.text,
    big: t.int64,
    ratio: t.float64,
    ok: t.bool,
    made: t.timestamp,
    span: t.interval,
    data: t.bytes,
    doc: t.json,
  };
  const thing = (id) => ({
    id,
    name: `naïve 🦆 ${id}`,
    big: 2n ** 63n - 1n,
    ratio: 0.1 + 0.2,
    ok: true,
    made: Timestamp.from('2024-02-29T12:00:00.000123Z'),
    span: Interval.from({ months: 14, days: 3 }),
    data: new Uint8Array([0, 255]),
    doc: { list: [1, 'two', null] },
  });
  const check = (found, id) => {
    assert.ok(found.made instanceof Timestamp && found.span instanceof Interval);
    const plain = (row) => ({
      ...row,
      made: String(row.made),
      span: String(row.span),
      data: [...row.data],
    });
    assert.deepEqual(plain(found), plain(thing(id)));
  };
  await db.transaction((tx) => tx.exec(sql`insert into things ${sql.values(thing(1))}`));
  check(await db.one(Thing, 'select * from things where id = :id', { id: 1 }), 1);

  const many = Array.from({ length: 5000 }, (_, i) => thing(i + 2));
  assert.equal(await db.load('things', many), 5000);
  let streamed = 0;
  for await (const row of db.stream('select * from things order by id').to(Thing)) {
    if (++streamed % 1000 === 0) check(row, streamed);
  }
  assert.equal(streamed, 5001);

  const byId = await db.prepare('select id from things where id = $1', { row: t.int });
  const ids = Array.from({ length: 50 }, (_, i) => i + 1);
  assert.deepEqual(await Promise.all(ids.map((id) => byId.one([id]))), ids);

  await fails(db.exec('insert into things (id) values (1)'), 'unique');
  await fails(db.exec('select $1', [undefined]), 'bind');
  const undone = db.transaction(async (tx) => {
    await tx.exec('delete from things');
    await tx.exec('selec');
  });
  await fails(undone, 'syntax');
  assert.equal(await db.one(t.int, 'select count(*) from things'), 5001);
  const endless = `with recursive s(i) as (select 1 union all select i + 1 from s)
    select max(i) from s`;
  if (db.engine !== 'sqlite') await fails(db.query(endless, [], { timeout: 50 }), 'timeout');

  if (db.engine === 'postgres') {
    const listener = await db.listener();
    const channel = `smoke ${process.pid}`;
    await listener.listen(channel);
    await db.notify(channel, 'hello');
    assert.equal((await listener.next()).payload, 'hello');
    await listener.close();
  }
  await db.close();
  console.log(`${db.engine} works`);
}
