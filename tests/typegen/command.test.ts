import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, t } from 'rowkit';
import { expect, inject, test } from 'vitest';
import { root, startNode } from '../support/child.ts';
import { engines, postgres } from '../support/engines.ts';
import { project, using } from './project.ts';

const FILES = {
  'src/app.ts': using('insert into users (name) values (:name) returning name'),
  'migrations/1-users.up.sql': 'create table users (name text not null)',
};
const IN_MEMORY = ['-d', 'sqlite::memory:', '-m', 'migrations'];

function start(cwd: string, ...args: string[]) {
  const command = [`${root}dist/cli/main.js`, 'types', 'src', '--out', 'src/queries.ts', ...args];
  // The folder in the environment is for `rowkit migrate` alone.
  return startNode(command, { cwd, env: { DATABASE_URL: undefined, ROWKIT_MIGRATIONS: 'none' } });
}

const run = (cwd: string, ...args: string[]) => start(cwd, ...args).done;
const written = (dir: string) => readFileSync(join(dir, 'src/queries.ts'), 'utf8');

test.each(engines)(
  'migrations never reach the database that is named, on $name',
  async (engine) => {
    const dir = project(FILES);
    const url = await engine.url();
    const stdout = 'wrote 1 query to src/queries.ts\n';
    expect(await run(dir, '-d', url, '-m', 'migrations')).toMatchObject({ code: 0, stdout });
    {
      await using own = await connect(url);
      await expect(own.query('select * from users')).rejects.toMatchObject({ kind: 'not-found' });
      await own.exec('create table users (name text not null)');
    }
    expect(await run(dir, '-d', url, '--check')).toMatchObject({ code: 0, stderr: '' });
  },
);

test('a throwaway database is dropped, also when the command is interrupted', async () => {
  const db = await postgres.open();
  const dir = project({ ...FILES, 'migrations/2-slow.up.sql': 'select pg_sleep(59.125)' });
  const { child, done } = start(dir, '-d', inject('postgresUrl'), '-m', 'migrations');
  const sleeper =
    "select datname::text from pg_stat_activity where query = 'select pg_sleep(59.125)'";
  await expect.poll(() => db.one(t.text, sleeper), { timeout: 30_000 }).not.toBeNull();
  const name = await db.one(t.text, sleeper);
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 1, stderr: 'error: interrupted\n' });
  expect(await db.row('select from pg_database where datname = $1', [name])).toBeNull();
});

test('--check finds a stale module, and a problem leaves the old one', async () => {
  const dir = project(FILES);
  await run(dir, ...IN_MEMORY);
  const before = written(dir);
  writeFileSync(join(dir, 'src/more.ts'), using('select 1'));
  expect(await run(dir, ...IN_MEMORY, '--check')).toMatchObject({
    code: 1,
    stderr: 'error: src/queries.ts is stale; run rowkit types without --check\n',
  });
  writeFileSync(join(dir, 'src/more.ts'), using('select nmae from users', 'select * from user'));
  expect(await run(dir, ...IN_MEMORY)).toMatchObject({
    code: 1,
    stderr: `src/more.ts:2:7: no such column: nmae
src/more.ts:3:7: no such table: user
error: 2 problems; src/queries.ts is unchanged
`,
  });
  expect(written(dir)).toBe(before);
});

test('it overwrites no file of yours, and creates no database', async () => {
  const dir = project({ ...FILES, 'src/queries.ts': 'mine' });
  expect((await run(dir, ...IN_MEMORY)).stderr).toMatch(/was not written by rowkit types/);
  expect(await run(dir, '-d', 'missing.db')).toMatchObject({ code: 1 });
  expect(written(dir)).toBe('mine');
  expect(readdirSync(dir).sort()).toEqual(['migrations', 'src']);
});

test('--watch follows the sources and the migrations, through a problem', async () => {
  const dir = project(FILES);
  const { printed, child, done } = start(
    dir,
    ...IN_MEMORY,
    '--watch',
    '--json',
    '--int64',
    'number',
  );
  await printed('"count": 1');
  mkdirSync(join(dir, 'src/new'));
  writeFileSync(join(dir, 'src/new/more.ts'), using('select age from users').replace('./', '../'));
  await printed('no such column: age');
  writeFileSync(join(dir, 'migrations/2-age.up.sql'), 'alter table users add age bigint');
  await printed('"count": 2');
  expect(written(dir)).toContain('"age": t.int.orNull');
  child.kill('SIGTERM');
  expect(await done).toMatchObject({ code: 0 });
});

test('the example runs', async () => {
  expect((await startNode(['examples/typed-queries/main.ts']).done).stdout).toBe(
    'Ada (admin): 1 posts, last 2024-02-29T12:00:00Z\nGrace: 0 posts, last never\n',
  );
});
