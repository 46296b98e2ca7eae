import { inspect } from 'node:util';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { startScript } from '../support/child.ts';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

const User = { id: t.int, firstName: t.text.orNull };
const USERS = `select 1 as id, 'Ada' as first_name, 0 as extra union all select 2, null, 0 order by id`;
const users = [
  { id: 1, firstName: 'Ada' },
  { id: 2, firstName: null },
];

describe.each(engines)('a shape on $name', (engine) => {
  test('reads the same through every call', async () => {
    const db = await engine.open();
    const rows = await db.query(USERS);
    const streamed = [];
    for await (const user of db.stream(USERS).to(User)) streamed.push(user);
    const batched = [];
    for await (const batch of db.stream(USERS).batches()) batched.push(...batch.to(User));
    const singly = [...rows].map((row) => row.to(User));
    for (const read of [await db.all(User, USERS), rows.to(User), singly, streamed, batched]) {
      expect(read).toStrictEqual(users);
    }
    expect(await db.one(User, `${USERS} limit 1`)).toEqual(users[0]);
    expect(await db.one(User, `${USERS} limit 0`)).toBeNull();
    expect(await kindOf(db.one(User, USERS))).toBe('too-many-rows');
    expect(rows.next()?.to({ b: t.int, a: t.text }, { by: 'position' })).toEqual({
      b: 1,
      a: 'Ada',
    });
    expect(inspect(rows)).toMatch("Row { id: 1, first_name: 'Ada', extra: 0 }");
  });

  test('prefers the exact name, and refuses a missing or ambiguous one', async () => {
    const db = await engine.open();
    const query = 'select 1 as a_b, 2 as ab';
    expect(await db.one({ ab: t.int, a_b: t.int }, query)).toEqual({ ab: 2, a_b: 1 });
    expect((await failure(db.one({ aB: t.int }, query))).message).toMatch('ambiguous');
    expect((await failure(db.all({ c: t.int }, `${query} limit 0`))).message).toMatch(/"c".*"a_b"/);
    expect((await failure(db.all(t.int, query))).message).toMatch('one column');
    for (const shape of [null, [t.int], { ab: Number }]) {
      expect(await kindOf(db.all(shape as never, query))).toBe('config');
    }
  });

  test('written anew at each call is never taken for another', async () => {
    const db = await engine.open({ size: 1 });
    const query = 'select 1 as a, 2 as b';
    expect(await db.one({ a: t.int }, query)).toEqual({ a: 1 });
    expect(await db.one({ a: t.int64 }, query)).toEqual({ a: 1n });
    expect(await db.one({ a: t.int64, b: t.int }, query)).toEqual({ a: 1n, b: 2 });
    expect(await db.one({ a: t.int64 }, query)).toEqual({ a: 1n });
  });

  test('has defaults for absent columns, not for NULL', async () => {
    const db = await engine.open();
    const shape = { id: t.int.default(0), role: t.text.default('user').map((role) => [role]) };
    expect(await db.one(shape, 'select 1 as id')).toEqual({ id: 1, role: ['user'] });
    expect((await db.row('select 1 as id'))?.get(t.text.default(null), 'role')).toBeNull();
    expect(await kindOf(db.one(shape, 'select null as id'))).toBe('decode');
  });

  test('maps and validates', async () => {
    const db = await engine.open();
    const length = t.text.map((text) => text.length).orNull;
    expect(await db.all({ firstName: length }, USERS)).toEqual([
      { firstName: 3 },
      { firstName: null },
    ]);
    const cause = new Error('no');
    const refusing = t.int.map(() => {
      throw cause;
    });
    expect(await failure(db.one(refusing, 'select 1'))).toMatchObject({ kind: 'decode', cause });

    const Settings = t.json.validate(
      z.object({ theme: z.string().default('dark'), size: z.number() }),
    );
    const read = (value: object) => db.one(Settings, 'select $1 as settings', [Settings.of(value)]);
    expect(await read({ size: 1 })).toEqual({ theme: 'dark', size: 1 });
    const error = await failure(read({ size: 'big' }));
    expect(error).toMatchObject({ kind: 'decode', cause: { issues: [{ path: ['size'] }] } });
    expect(error.message).toMatch(/"settings".*size/);
    const later = t.int.validate(z.number().refine(async () => true));
    expect((await failure(db.one(later, 'select 1'))).message).toMatch('asynchronous');
  });
});

test('shapes work where code generation is forbidden', async () => {
  const urls = await Promise.all(engines.map((engine) => engine.url()));
  const source = `import { open, t } from 'rowkit';
    for (const url of ${JSON.stringify(urls)}) {
      const db = await open(url);
      const rows = await db.query('select 1 as user_id, 2 as "__proto__"');
      console.log(JSON.stringify([rows.to({ userId: t.int, role: t.text.default('a') }), rows.toObjects()]));
      await db.close();
    }`;
  const nodeOptions = ['--disallow-code-generation-from-strings'];
  const { stdout, stderr } = await startScript(source, { nodeOptions }).done;
  expect(stdout, stderr).toBe(
    '[[{"userId":1,"role":"a"}],[{"user_id":1,"__proto__":2}]]\n'.repeat(3),
  );
});
