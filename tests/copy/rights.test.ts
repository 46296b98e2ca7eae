import { randomUUID } from 'node:crypto';
import { copy } from 'rowkit/copy';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { postgres, sqlite } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { ask, database, leftBehind } from './databases.ts';
import { tableNames } from './oracle.ts';

const role = `rowkit_${randomUUID().replaceAll('-', '')}`;
beforeAll(() => ask(inject('postgresUrl'), `create role ${role}`).then(() => {}));
afterAll(() => ask(inject('postgresUrl'), `drop role ${role}`));

/** A schema in which `script` has run, as its owner and as a guest who may use its tables. */
async function shared(script: string) {
  const owner = await database(postgres, script);
  const [[schema]] = await ask(owner, 'select current_schema()');
  await ask(
    owner,
    `grant usage on schema ${schema} to ${role}`,
    `grant select, insert on all tables in schema ${schema} to ${role}`,
  );
  return { owner, guest: `${owner}%20-c%20role%3D${role}` };
}

const POLICED = `
  create table t (id int); create table open (id int); insert into t values (-1);
  alter table t enable row level security; create policy positive on t using (id > 0);`;

const hidden = (side: string) => ({
  kind: 'denied',
  table: 't',
  message: expect.stringMatching(`^row security .* of the ${side}; .* exclude`),
});

const seventh = () => database(sqlite, 'create table t (id integer); insert into t values (7)');

test.each([
  ['a guest', POLICED],
  ['an owner', `${POLICED} alter table t owner to ${role}, force row level security`],
])('rows that a policy hides from %s fail the copy', async (_, script) => {
  const { owner, guest } = await shared(script);
  const target = await postgres.url();
  for (const options of [{}, { verify: false }, { dryRun: true }]) {
    expect(await failure(copy(guest, target, options))).toMatchObject(hidden('source'));
  }
  expect(await tableNames(target)).toEqual([]);
  expect((await copy(guest, target, { exclude: ['t'] })).tables).toEqual([
    { name: 'open', rows: 0 },
  ]);
  await copy(owner, target);
  expect(await ask(target, 'select * from t')).toEqual([['-1']]);
});

test('a table of the target whose rows a policy hides is not taken for empty', async () => {
  const { owner, guest } = await shared(POLICED);
  const error = await failure(copy(await seventh(), guest, { verify: false }));
  expect(error).toMatchObject(hidden('target'));
  expect(await ask(owner, 'select * from t')).toEqual([['-1']]);
});

test('a table that the user may not read fails the copy', async () => {
  const { owner, guest } = await shared('create table a (n int)');
  await ask(owner, 'create table b (n int)');
  expect((await failure(copy(guest, await sqlite.url()))).kind).toBe('denied');
});

test("a guest's copy lists the owner, and each copied sequence that is closed to it", async () => {
  const { guest } = await shared(`
    create table t (seen serial, closed serial); create table other (id serial);
    insert into t default values; select setval('t_seen_seq', 50), setval('t_closed_seq', 50);
    grant usage on t_seen_seq to ${role}`);
  const target = await postgres.url();
  expect(leftBehind(await copy(guest, target, { tables: ['t'] }))).toEqual([
    'grants: t',
    'owner: t',
    'sequence position: t_closed_seq',
  ]);
  expect(await ask(target, 'insert into t default values returning *')).toEqual([['51', '2']]);
});

test.each([
  { rights: 'all', at: 1, next: '8', listed: [] },
  { rights: 'usage, select', at: 1, next: '8', listed: [] },
  { rights: 'usage', at: 6, next: '8', listed: [] },
  { rights: 'update', at: 100, next: '102', listed: [] },
  { rights: 'select', at: 1, next: '2', listed: ['sequence position: t_id_seq'] },
])(
  'with $rights on a sequence at $at, it goes on at $next',
  async ({ rights, at, next, listed }) => {
    const { owner, guest } = await shared(`
    create table t (id serial); select setval('t_id_seq', ${at}); grant ${rights} on t_id_seq to ${role}`);
    expect(leftBehind(await copy(await seventh(), guest))).toEqual(listed);
    expect(await ask(owner, 'insert into t default values returning id')).toEqual([[next]]);
  },
);

test('a guest is told that only the owner can fill an identity that is always generated', async () => {
  const { guest } = await shared('create table t (id int generated always as identity)');
  expect(await failure(copy(await seventh(), guest))).toMatchObject({
    kind: 'denied',
    message: expect.stringMatching(/"t.id" .* owner/),
  });
});
