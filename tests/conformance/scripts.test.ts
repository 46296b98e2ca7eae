import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines, postgres, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, openItems } from '../support/items.ts';

const add = (id: number) => `insert into items (id) values (${id});\n`;

describe.each(engines)('script on $name', (engine) => {
  test('stops at the first error, names its line, and keeps what came before', async () => {
    const db = await openItems(engine);
    const error = await failure(db.script(`${add(1)}-- again\n\n${add(1)}${add(2)}`));
    expect(error).toMatchObject({ kind: 'unique', line: 4 });
    expect(await ids(db)).toEqual([1]);
  });

  test('rolls back its own transaction when it fails or leaves it open', async () => {
    const db = await openItems(engine, { size: 1 });
    expect(await kindOf(db.script(`${add(1)}begin;${add(2)}${add(1)}commit`))).toBe('unique');
    expect(await kindOf(db.script(`begin;${add(3)}`))).toBe('rolled-back');
    await db.script(`begin;${add(4)}commit; begin;${add(5)}rollback`);
    expect(await ids(db)).toEqual([1, 4]);
  });

  test('may be empty', async () => {
    const db = await engine.open();
    expect(await db.script('-- nothing\n;;/* at all */')).toBeUndefined();
  });
});

test('a trigger with CASE and semicolons is one statement on sqlite', async () => {
  const db = await openItems(sqlite);
  await db.script(`
    create trigger naming after insert on items begin
      update items set name = case when new.id = 1 then 'one;' else 'other' end;
      select case 1 when 1 then 1 end;
    end;
    ${add(1)}`);
  expect(await db.one(t.text, 'select name from items')).toBe('one;');
});

test('BEGIN ATOMIC is one statement on postgres', async () => {
  const db = await openItems(postgres);
  await db.script(`
    create function two() returns integer language sql begin atomic
      select 1;
      select case when true then 2 end;
    end;
    insert into items (id) values (two());`);
  expect(await ids(db)).toEqual([2]);
});
