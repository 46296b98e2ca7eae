import { expect, test } from 'vitest';
import { sqlite } from '../support/engines.ts';

const VALUES = [
  null,
  1,
  1.5,
  2n,
  true,
  '3',
  ' 4 ',
  '5.0',
  '1e2',
  '.5',
  '',
  'x',
  '0x10',
  Buffer.from('1'),
];

test.each(['int', 'real', 'text', 'blob', 'any'])(
  'a load into a strict %s column refuses, as bind, just what INSERT refuses',
  async (type) => {
    const db = await sqlite.open({ pragmas: { synchronous: 'off' } });
    await db.exec(`create table t (x ${type}) strict`);
    const outcome = (call) => call.catch((error) => error.kind);
    for (const value of VALUES) {
      const inserted = await outcome(db.exec('insert into t values ($1)', [value]));
      const loaded = await outcome(db.load('t', [[value]]));
      expect([value, loaded]).toEqual([value, inserted === 'data' ? 'bind' : 1]);
    }
  },
);
