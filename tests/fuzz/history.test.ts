import { join } from 'node:path';
import fc from 'fast-check';
import { connect, type Queryable } from 'rowkit';
import { expect, onTestFinished, test } from 'vitest';
import { duckdb, postgres } from '../support/engines.ts';
import { tempDir } from '../support/temp-dir.ts';
import { check } from './check.ts';
import { rawDuckdb, rawPostgres } from './raw-drivers.ts';

const type = fc.constantFrom(
  'integer',
  'text',
  'real',
  'double precision',
  'decimal(10,2)',
  'decimal(12,4)',
);
const schema = fc.constantFrom('a', 'b');
const WRITES = [
  'insert into t (v) values ($1)',
  'insert into t values (1, $1)',
  'update t set v = $1 where id = 0',
  'update t set v = coalesce($1, v) where id = 0',
];
const write = fc.record({
  text: fc.constantFrom(...WRITES.map((text) => `${text} returning cast(v as text)`)),
  value: fc.constantFrom('007', 1234567.89, 1.239, 42, 0.1),
  inTransaction: fc.boolean(),
});
type Write = typeof write extends fc.Arbitrary<infer T> ? T : never;

function outcome(conn: Awaited<ReturnType<typeof connect>>, { text, value, inTransaction }: Write) {
  const run = (db: Queryable) => db.query(text, [value]).then((rows) => rows.toArrays());
  return (inTransaction ? conn.transaction(run) : run(conn)).catch((error) => error.kind);
}

/** Each change is followed by the same few writes, so that most of them are cached. */
const history = <T>(change: fc.Arbitrary<T>) =>
  fc.tuple(
    fc.array(write, { minLength: 1, maxLength: 2 }),
    fc.array(change, { minLength: 2, maxLength: 6 }),
  );

test.each([{}, { pooler: true }])(
  'after any history, a cached write on PostgreSQL with %o does what a new connection does',
  async (options) => {
    const urls = { a: await postgres.url(), b: await postgres.url() };
    const other = await rawPostgres(urls.a);
    const nameOf = async (url: string) =>
      (await (await rawPostgres(url)).run('select current_schema()'))[0][0];
    const names = { a: await nameOf(urls.a), b: await nameOf(urls.b) };
    for (const name of Object.values(names))
      await other.run(`grant all on schema ${name} to public`);
    const create = (name: string, type: string) => [
      `create table ${name} (id integer, v ${type})`,
      `insert into ${name} (id) values (0)`,
      `grant all on ${name} to public`,
    ];
    const change = fc.oneof(
      fc
        .tuple(fc.constantFrom('here', 'elsewhere', 'in a function'), schema, type)
        .map(([by, name, type]) => {
          const alter = `alter table ${names[name]}.t alter v type ${type} using null`;
          return by === 'in a function'
            ? { by: 'here', sql: [`select ${names.a}.run('${alter}')`] }
            : { by, sql: [alter] };
        }),
      fc.tuple(schema, type).map(([name, type]) => ({
        by: 'elsewhere',
        sql: [`drop table ${names[name]}.t`, ...create(`${names[name]}.t`, type)],
      })),
      fc
        .oneof(
          schema.map((name) => [`set search_path = ${names[name]}`]),
          schema.map((name) => [`select set_config('search_path', '${names[name]}', false)`]),
          type.map((type) => ['drop table if exists pg_temp.t', ...create('pg_temp.t', type)]),
          fc.constantFrom(['discard temp'], ['set role pg_monitor'], ['reset role']),
        )
        .map((sql) => ({ by: 'session', sql })),
    );
    await other.run(
      'create function run(sql text) returns void as $$ begin execute sql; end $$ language plpgsql',
    );

    const property = fc.asyncProperty(history(change), async ([writes, changes]) => {
      for (const name of Object.values(names)) {
        await other.run(
          [`drop table if exists ${name}.t`, ...create(`${name}.t`, 'real')].join(';'),
        );
      }
      await using conn = await connect(urls.a, options);
      const session: string[] = [];
      for (const { by, sql } of [{ by: 'here', sql: [] }, ...changes]) {
        // A role may lack the right to make a change.
        for (const text of sql)
          await (by === 'elsewhere' ? other.run(text) : conn.exec(text).catch(() => {}));
        if (by === 'session') session.push(...sql);
        const cached = [];
        for (const each of writes) cached.push(await outcome(conn, each));
        await using fresh = await connect(urls.a, { statementCache: 0 });
        for (const text of session) await fresh.exec(text).catch(() => {});
        for (const each of writes) expect(cached.shift()).toEqual(await outcome(fresh, each));
      }
    });
    await check(property, 8);
  },
);

test('after any history, a cached write on DuckDB does what a new connection does', async () => {
  const db = await duckdb.open();
  const other = await db.connect();
  onTestFinished(() => other.close());
  const raw = await rawDuckdb();
  const file = join(tempDir(), 'values.parquet');
  const rewrite = (type: string) => `copy (select cast(0.1 as ${type}) as x) to '${file}'`;
  const create = (name: string, type: string, temp = '') => [
    `create or replace ${temp} table ${name} (id integer, v ${type})`,
    `insert into ${name} (id) values (0)`,
  ];
  const change = fc.oneof(
    fc.tuple(fc.constantFrom('here', 'elsewhere'), schema, type).map(([by, name, type]) => ({
      by,
      sql: [`alter table ${name}.t alter v type ${type} using null`],
    })),
    fc
      .tuple(schema, type)
      .map(([name, type]) => ({ by: 'elsewhere', sql: create(`${name}.t`, type) })),
    type.map((type) => ({ by: 'file', sql: [rewrite(type)] })),
    fc
      .oneof(
        schema.map((name) => [`set search_path = '${name}'`]),
        schema.map((name) => [`use ${name}`]),
        type.map((type) => create('t', type, 'temp')),
        fc.constant(['drop table if exists temp.t']),
      )
      .map((sql) => ({ by: 'session', sql })),
  );
  await other.script('create schema a; create schema b');
  const text = `insert into t (id) select 1 from '${file}' where x = $1 returning id`;

  const property = fc.asyncProperty(history(change), async ([some, changes]) => {
    const writes = [...some, { text, value: 0.1, inTransaction: false }];
    await other.script([...create('a.t', 'real'), ...create('b.t', 'real')].join(';'));
    await raw.run(rewrite('real'));
    await using conn = await db.connect();
    const session: string[] = [];
    for (const { by, sql } of [{ by: 'session', sql: ['use a'] }, ...changes]) {
      for (const text of sql)
        await (by === 'file' ? raw.run(text) : (by === 'elsewhere' ? other : conn).exec(text));
      if (by === 'session') session.push(...sql);
      const cached = [];
      for (const each of writes) cached.push(await outcome(conn, each));
      await using fresh = await db.connect();
      for (const text of session) await fresh.exec(text);
      for (const each of writes) expect(cached.shift()).toEqual(await outcome(fresh, each));
    }
  });
  await check(property, 8);
});
