import { join } from 'node:path';
import Database from 'better-sqlite3';
import fc from 'fast-check';
import { connect } from 'rowkit/sqlite';
import { expect, test } from 'vitest';
import { tempDir } from '../support/temp-dir.ts';

const SHAPES = ['a text, b text', 'b text, a text', 'a text, c text', 'a blob, b text', 'a text'];

test.each(['main', 'other'])(
  'a cached select * follows a table of %s that is altered from outside',
  async (schema) => {
    const [main, other] = ['main.db', 'other.db'].map((name) => join(tempDir(), name));
    await using conn = await connect(main);
    await conn.script('create table keys (key integer); insert into keys values (1), (2), (2)');
    if (schema === 'other') await conn.exec('attach $1 as other', [other]);
    const outsider = new Database(schema === 'main' ? main : other).exec('pragma synchronous = 0');
    const rebuild = (shape: string) =>
      outsider.exec(`drop table if exists things; create table things (${shape});
        insert into things (a) values ('A')`);
    rebuild(SHAPES[0]);

    // Keys 0, 1 and 2 find that many rows.
    const step = fc.oneof(
      { weight: 5, arbitrary: fc.constantFrom(0, 1, 1, 1, 2) },
      { weight: 1, arbitrary: fc.constantFrom(...SHAPES) },
    );
    for (const next of fc.sample(step, { seed: 19, numRuns: 400 })) {
      if (typeof next === 'string') {
        rebuild(next);
        continue;
      }
      const rows = await conn.query('select * from keys, things where key = $1', [next]);
      const declared = outsider.pragma('table_info(things)') as { name: string; type: string }[];
      expect(rows.columns.slice(1)).toMatchObject(
        declared.map(({ name, type }) => ({ name, type })),
      );
      expect(rows.toObjects().map(({ a }) => a)).toEqual(Array(next).fill('A'));
    }
    outsider.close();
  },
);
