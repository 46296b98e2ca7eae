import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import { openItems } from '../support/items.ts';

describe.each(engines)('everyday calls on $name', (engine) => {
  test('Rows.command is the verb of the main statement', async () => {
    const db = await openItems(engine);
    const commands = {
      CREATE: 'create table other (a integer)',
      INSERT: '/* select */ with one as (select 1 as n) insert into items (id) select n from one',
      UPDATE: "Update items set name = 'a' returning id",
      SELECT: 'select * from items',
      DELETE: 'delete from items',
    };
    for (const [command, text] of Object.entries(commands)) {
      expect((await db.query(text)).command).toBe(command);
    }
  });

  test('the last of two columns with one name wins only when asked', async () => {
    const db = await engine.open();
    const rows = await db.query('select 1 as a, 2 as b, 3 as a');
    expect(JSON.stringify(rows.toObjects({ duplicates: 'last' }))).toBe('[{"a":3,"b":2}]');
    expect(rows.next()!.toObject({ duplicates: 'last' })).toEqual({ a: 3, b: 2 });
    expect(await kindOf(() => rows.toObjects())).toBe('decode');
    expect(await kindOf(() => rows.toObjects({ duplicates: 'first' as never }))).toBe('config');
  });
});
