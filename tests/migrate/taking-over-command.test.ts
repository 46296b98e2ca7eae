// The folders, histories and dumps of other tools, with the command run as a process.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { t } from 'rowkit';
import { expect, test } from 'vitest';
import { root, startNode } from '../support/child.ts';
import { createDatabase, openPool } from '../support/engines.ts';
import { tempDir } from '../support/temp-dir.ts';
import { folderOf, startCommand, tablesOf } from './fixtures.ts';
import { APPLIED, LAYOUTS, type Layout } from './layouts.ts';

const A = 'create table a (n integer);\n';
const COPY = 'COPY public.a (n) FROM stdin;\n1\n2\n\\.\n';
const DUMP = `\\restrict k\nSELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.a (n integer);\n${COPY}\\unrestrict k\n`;

async function project(files: Record<string, string>, url = `sqlite:${join(tempDir(), 'app.db')}`) {
  const env = { DATABASE_URL: url, ROWKIT_MIGRATIONS: folderOf(files) };
  const run = (...args: string[]) => startCommand(args, env).done;
  const succeed = async (...args: string[]): Promise<{ version: string }[]> => {
    const { code, stdout, stderr } = await run(...args, '--json');
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  return { db: await openPool(url), run, succeed };
}

async function leftBy({ files, history }: Layout, more?: Record<string, string>) {
  const made = await project({ ...files, ...more });
  await made.db.script(APPLIED + history((hex) => `x'${hex}'`, 'blob'));
  return made;
}

const failure = (message: RegExp) => ({ code: 1, stderr: expect.stringMatching(message) });

test.each(LAYOUTS)('the command carries on after $tool', async (layout) => {
  const { db, succeed } = await leftBy(layout);
  expect(
    await (layout.baseline ? succeed('baseline', layout.baseline) : succeed('adopt')),
  ).toHaveLength(2);
  await succeed('up');
  expect(await db.one(t.int, 'select cents from prices')).toBe(500);
  expect(await tablesOf(db)).toContain('notes');
  // The command adds nothing of a tool's own to down, which other-tools.test.ts runs for each.
  if (layout !== LAYOUTS[0]) return;
  await succeed('down', '--count', '2');
  expect(await db.one(t.int, 'select cents from prices')).toBe(5);
  expect(await tablesOf(db)).not.toContain('notes');
});

test('up waits for adopt, and a migration that names the old history needs that table', async () => {
  const layout = LAYOUTS.find(({ tool }) => tool === 'sqlx')!;
  const tidy = { '4_tidy.sql': 'delete from _sqlx_migrations where version = 0' };
  const { db, run, succeed } = await leftBy(layout, tidy);
  expect(await run('up')).toMatchObject(failure(/rowkit migrate adopt/));
  await succeed('adopt');
  await succeed('up');
  expect(await db.one(t.int, 'select cents from prices')).toBe(500);
  expect(await (await project(tidy)).run('up')).toMatchObject(failure(/where sqlx keeps/));
});

test.each<[Record<string, string>, RegExp]>([
  [{ '1_a.sql': A, '2_fill.js': '', '3_c.sql': '' }, /2_fill\.js: .*only SQL/],
  [{ '1_a.up.sql': A, '1_b.down.sql': '' }, /the names differ/],
  [{ 'V1__a.sql': A, 'V17.1__b.sql': '' }, /V17\.1__b\.sql: .*several parts/],
  [{ 'V1__a.sql': A, 'R__b.sql': '' }, /R__b\.sql: .*repeatable/],
])('a folder that cannot be run is refused (%#)', async (files, message) => {
  const { db, run } = await project(files);
  expect(await run('up')).toMatchObject(failure(message));
  expect(await tablesOf(db)).toEqual([]);
});

test('a dump and a COPY run as migrations, from a subfolder and a file in turn', async () => {
  const files = { '1_a/migration.sql': DUMP, '2-b.sql': COPY };
  const { db, succeed } = await project(files, await createDatabase());
  await succeed('up');
  expect(await db.all(t.int, 'select n from a order by n')).toEqual([1, 1, 2, 2]);
});

test('restore names what it cannot load and stores nothing, and then loads a whole dump', async () => {
  const url = await createDatabase();
  const db = await openPool(url);
  const file = join(tempDir(), 'dump.sql');
  const restore = (text: string) => {
    writeFileSync(file, text);
    return startNode([`${root}dist/cli/main.js`, 'restore', file, '-d', url]).done;
  };
  for (const [text, message] of [
    [`${A}\\connect other\n`, /:2: .*\\connect/],
    ['PGDMP\x01\x10\0', /custom-format/],
    [DUMP.slice(0, DUMP.indexOf('\\.')), /cut short/],
  ] as const) {
    expect(await restore(text)).toMatchObject(failure(message));
    expect(await tablesOf(db)).toEqual([]);
  }
  expect(await restore(DUMP)).toMatchObject({ code: 0 });
  expect(await db.all(t.int, 'select n from a order by n')).toEqual([1, 2]);
});
