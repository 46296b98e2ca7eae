import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { engines, postgres } from '../support/engines.ts';
import { failure } from '../support/failure.ts';

const SCHEMA = `
  create table owners (id integer primary key, email text unique);
  create table pets (name text not null, age integer check (age >= 0), owner integer references owners (id));
  insert into owners values (1, 'a');
  insert into pets values ('Rex', 1, 1);`;

const MISTAKES = {
  unique: ["insert into owners values (1, 'b')", "insert into owners values (2, 'a')"],
  'foreign-key': ["insert into pets values ('Tom', 1, 9)", 'delete from owners'],
  'not-null': ['insert into pets values (null, 1, 1)', 'update pets set name = null'],
  check: ["insert into pets values ('Tom', -1, 1)"],
  syntax: [
    'selec 1',
    'select (1',
    "select 'open",
    'create table owners (id integer)',
    'insert into owners values (1, 2, 3)',
    'select id from owners a, owners b',
  ],
  'not-found': [
    'select * from nowhere',
    'select nothing_here from owners',
    'select nothing_here(1)',
    'insert into owners (nothing_here) values (1)',
    'update owners set nothing_here = 1',
    'drop table nowhere',
    'select * from nowhere.owners',
  ],
  data: [
    "insert into owners values ('x', 'b')",
    'select abs(cast(-9223372036854775807 - 1 as bigint))',
  ],
};

describe.each(engines)('errors on $name', (engine) => {
  test('have the same kind for the same mistake', async () => {
    const db = await engine.open();
    await db.script(SCHEMA);
    for (const [kind, statements] of Object.entries(MISTAKES)) {
      for (const sql of statements) {
        const error = await failure(db.exec(sql));
        expect
          .soft(error)
          .toMatchObject({ kind, sql, engine: engine.name, code: expect.any(String) });
        expect(error.isUnique()).toBe(kind === 'unique');
      }
    }
    const error = await failure(db.exec(MISTAKES['not-null'][0]));
    expect(error).toMatchObject({ table: 'pets', column: 'name' });
  });

  test("have a stack that reaches the caller's line", async () => {
    const db = await engine.open({ size: 1 });
    await db.script(SCHEMA);
    const calls = [
      () => db.query('selec'),
      () => db.script('selec'),
      () => db.stream('selec').next(),
      () => db.transaction((tx) => tx.exec('selec').catch(() => {})),
      () => db.load('owners', [[1, 'b']]),
      () => db.prepare('selec'),
    ];
    const theCaller = async (call) => void (await call());
    const errors = await Promise.all(calls.map((call) => failure(theCaller(call))));
    for (const { stack } of errors) expect.soft(stack).toContain('theCaller');
  });

  test('are rejections, whatever the arguments', async () => {
    const db = await engine.open();
    const methods = [
      'exec',
      'script',
      'query',
      'row',
      'all',
      'one',
      'prepare',
      'transaction',
      'appender',
      'load',
    ];
    for (const method of methods) {
      for (const args of [[], [null, null, null], [42, 42, 42], [Symbol(), {}, []]]) {
        await failure(db[method](...args));
      }
    }
    expect(db.stats().inUse).toBe(0);
  });

  test('hold no parameter value', async () => {
    const db = await engine.open();
    const error = await failure(db.query('select $1, $2', ['hunter2', 'hunter2\ud800']));
    expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
  });
});

test('a position counts in the text as the caller wrote it', async () => {
  const db = await postgres.open();
  const text = 'select :a_long_name::int, nothing_here';
  const { position } = await failure(db.query(text, { a_long_name: 1 }));
  expect(text.slice(position - 1)).toBe('nothing_here');
});
