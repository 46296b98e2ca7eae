import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { failure, kindOf } from '../support/failure.ts';
import { newFile, openDuckdb } from './database.ts';

const MISLEADING = [
  'database has been invalidated',
  'FATAL Error: Transaction COMMIT succeeded',
  'conflict',
  'Permission denied',
  'Could not set lock on file',
  'read-only mode',
  'does not exist',
  'x\nDid you mean',
  '{"exception_type":"FATAL","exception_message":"x"}',
];

describe.each([false, true])('with errors_as_json %s, a duckdb error', (json) => {
  const open = (target = ':memory:') => openDuckdb(target, { settings: { errors_as_json: json } });

  test('has the same kind whatever a value says, and harms nothing else', async () => {
    const db = await open();
    await db.script(`
      create table t (n int, k text primary key check (n > 0));
      create table derived (k text, n int as (k::int)); create table other (n int)`);
    await using bystander = await db.acquire();
    await bystander.transaction(async (tx) => {
      await tx.exec('insert into other values (1)');
      for (const value of MISLEADING) {
        await db.exec('insert into t values (1, $1)', [value]);
        const errors = [
          await failure(db.exec("insert into t values ($1, 'k')", [value])),
          await failure(db.exec('insert into t values (1, $1)', [value])),
          await failure(db.load('t', [[1, value]])),
          await failure(db.query('select error($1)', [value])),
          await failure(db.query('from read_csv($1)', [`${newFile()} ${value}`])),
          await failure(db.load('derived', [[value]])),
        ];
        const kinds = ['data', 'unique', 'unique', 'data', 'not-found'];
        kinds.push(await kindOf(db.exec('insert into derived values ($1)', [value])));
        expect([value, errors.map(({ kind }) => kind)]).toEqual([value, kinds]);
        expect(errors.filter(({ outcomeUnknown }) => outcomeUnknown)).toEqual([]);
      }
    });
    expect(await db.one(t.int, 'select count(*) from t, other')).toBe(MISLEADING.length);
  });

  test('has its code, names and position', async () => {
    const db = await open();
    await db.exec('create table t (id int primary key, n int not null)');
    expect(await failure(db.exec('insert into t values (1, null)'))).toMatchObject({
      kind: 'not-null',
      code: 'Constraint',
      column: 'n',
    });
    expect(await failure(db.query('select nope from t'))).toMatchObject({
      kind: 'not-found',
      position: 8,
      hint: expect.stringContaining('Candidate'),
    });
    expect(await failure(db.query('selec $1', [1]))).toMatchObject({
      kind: 'syntax',
      message: expect.stringMatching(/^syntax error/),
    });
    expect(
      await kindOf(
        db
          .exec('create table "t does not exist" (a int)')
          .then(() => db.exec('create table "t does not exist" (a int)')),
      ),
    ).toBe('syntax');
  });

  test('that is fatal has the file opened again', async () => {
    const db = await open(newFile());
    await using conn = await db.acquire();
    await conn.script(`
      create table t (n int);
      set debug_checkpoint_abort = 'before_header'; set checkpoint_threshold = '1b'`);
    const error = await failure(conn.exec('insert into t values (1)'));
    expect(error).toMatchObject({ code: 'FATAL', outcomeUnknown: true });
    expect(await db.all(t.int, 'from t')).toEqual([1]);
  });

  test('in an attached file leaves a database in memory alone', async () => {
    const db = await open();
    await using conn = await db.acquire();
    await conn.script(`
      create table kept as select 1; attach '${newFile()}' as f; create table f.t (n int);
      set debug_checkpoint_abort = 'before_header'; set checkpoint_threshold = '1b'`);
    const error = await failure(conn.exec('insert into f.t values (1)'));
    expect(error).toMatchObject({ code: 'IO', outcomeUnknown: true });
    expect(await db.all(t.int, 'from kept')).toEqual([1]);
  });
});
