// A program written against the release. It may never need a change, to compile or to run.
import assert from 'node:assert/strict';
import {
  connect,
  DbError,
  Interval,
  open,
  sql,
  t,
  Timestamp,
  type Conn,
  type ErrorKind,
  type Infer,
  type Pool,
  type PoolStats,
  type Queryable,
  type Tx,
} from 'rowkit';
import {
  fromScripts,
  MigrationError,
  migrator,
  type Migration,
  type MigrationState,
  type Migrator,
} from 'rowkit/migrate';
import { connectList, openList } from './adapter.ts';

const Note = { id: t.int, body: t.text.orNull, at: t.timestamp };
const AT = Timestamp.from('2024-01-02T03:04:05.000006Z');
const failsWith = (kind: ErrorKind) => (error: unknown) =>
  error instanceof DbError && error.kind === kind;
const count = (db: Queryable): Promise<number | null> =>
  db.one(t.int, 'select count(*) from notes');

async function migrate(db: Pool): Promise<void> {
  const source: Migration[] = [
    ...fromScripts(['create table notes (id integer primary key, body text, "at" timestamp)']),
    {
      version: '2',
      name: 'tags',
      up: { default: 'create table tags (name text)' },
      down: 'drop table tags',
    },
  ];
  const migrations: Migrator = migrator(db, source, { checkHash: true, lockTimeout: 10_000 });
  assert.equal((await migrations.up({ onDone: ({ duration }) => duration.toFixed() })).length, 2);
  assert.equal((await migrations.down({ count: 1 }))[0]?.version, 2n);
  const states: MigrationState[] = (await migrations.status()).map(({ state }) => state);
  assert.deepEqual(states, ['applied', 'pending']);
  assert.equal(await migrations.isLatest(), false);
  assert.deepEqual(await migrations.repair({ dryRun: true }), []);
  await assert.rejects(
    migrator(db, []).validate(),
    (error) => error instanceof MigrationError && error.reason === 'unknown',
  );
}

async function write(db: Pool): Promise<void> {
  assert.equal(await db.exec('insert into notes values ($1, $2, $3)', [1, 'one', AT]), 1);
  await db.exec('insert into notes values (:id, :body, :at)', {
    id: 2,
    body: null,
    at: new Date(0),
  });
  await db.exec(sql`insert into ${sql.name('notes')} values (${sql.list([3, 'three', AT])})`, {
    timeout: 10_000,
  });
  await assert.rejects(db.exec('insert into notes (id) values (?)', [1]), failsWith('unique'));
  assert.equal(await db.load('notes', [[4, 'four', AT], { id: 5, body: 'five', at: AT }]), 2);
  const appender = await db.appender('notes', { columns: ['id', 'at'] });
  await appender.appendRow([6, AT]);
  appender.beginRow();
  appender.appendValue(7, 'id');
  appender.appendValue(AT, 1);
  await appender.endRow();
  assert.equal(await appender.close(), 2);
  assert.equal(
    await db.transaction((tx: Tx) => tx.exec('delete from notes where id = 7'), { retries: 1 }),
    1,
  );

  await using conn: Conn = await db.acquire();
  const tx = await conn.begin();
  await tx.script('delete from notes; delete from notes');
  assert.equal(await count(tx), 0);
  await tx.rollback();
}

async function read(db: Pool): Promise<void> {
  const [first]: Infer<typeof Note>[] = await db.all(Note, 'select * from notes order by id');
  assert.ok(first?.at.equals(AT));
  const some = sql.in(sql.raw('id'), [1, 2]);
  const rows = await db.query(sql`select id, body from notes where ${some} order by id`);
  assert.deepEqual(
    rows.columns.map(({ name }) => name),
    ['id', 'body'],
  );
  assert.deepEqual(rows.toArrays(), [
    [1, 'one'],
    [2, null],
  ]);
  const row = await db.row('select id, body from notes where id = $1', [3]);
  assert.equal(row?.get(t.int64, 'id'), 3n);
  assert.deepEqual(row?.toObject(), { id: 3, body: 'three' });
  await assert.rejects(db.one(t.int, 'select id from notes'), failsWith('too-many-rows'));
  await assert.rejects(db.all(t.int, 'select body from notes'), failsWith('decode'));

  const ids: string[] = [];
  for await (const id of db.stream('select id from notes order by id').to(t.int.map(String)))
    ids.push(id);
  assert.equal(ids.join(''), '123456');
  await using byId = await db.prepare('select * from notes where id = $1', {
    params: [t.int],
    row: Note,
  });
  assert.equal((await byId.one([4]))?.body, 'four');
  assert.equal(Interval.from({ months: 14 }).toString(), 'P1Y2M');
}

async function useExtras(db: Pool): Promise<void> {
  if (db.engine === 'sqlite') assert.equal(await db.pragma(t.bool, 'foreign_keys'), true);
  if (db.engine === 'duckdb') {
    await using conn = await db.acquire();
    await conn.native.run('select 1');
  }
  if (db.engine === 'postgres') {
    await using listener = await db.listener();
    await listener.listen('released_consumer');
    await db.notify('released_consumer', 'hello');
    const event = await listener.next();
    assert.equal(event?.type === 'notification' && event.payload, 'hello');
  }
}

/** Uses the API on the empty database at `url`, and throws if anything is amiss. */
export async function useDatabase(url: string): Promise<void> {
  {
    await using db = await open(url, { size: 2, onConnect: (conn) => conn.exec('select 1') });
    for (const step of [migrate, write, read, useExtras]) await step(db);
    const stats: PoolStats = db.stats();
    assert.equal(stats.waiting, 0);
    assert.match(db.metrics(), /rowkit/);
  }
  await using conn = await connect(url);
  assert.equal(await count(conn), 6);
}

/** Uses the API through an adapter of its own, and throws if anything is amiss. */
export async function useAdapter(): Promise<void> {
  await using db = await openList({ statementCache: 2 });
  assert.equal(await db.exec('insert into list values ($1), ($2)', [1, 2]), 2);
  assert.equal(await db.load('list', [[3], { n: 4 }]), 2);
  await assert.rejects(db.load('list', [[5], [0.5]]), failsWith('bind'));
  await assert.rejects(db.load('other', [[5]]), failsWith('not-found'));
  await db.transaction((tx) => tx.exec(sql`insert into list values (${5})`));
  await db.script('select 1; select 2');
  await using all = await db.prepare('select n from list', { row: t.int });
  assert.deepEqual(await all.all(), [1, 2, 3, 4, 5]);
  let sum = 0;
  for await (const row of db.stream('select n from list')) sum += row.get(t.int, 'n');
  assert.equal(sum, 15);
  assert.equal(await db.isBroken(), false);
  await using conn = await connectList();
  assert.equal(await conn.row('select n from list'), null);
}
