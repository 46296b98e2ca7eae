import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, startNode, startScript } from '../support/child.ts';
import { engines, postgres, sqlite } from '../support/engines.ts';
import { ask, database } from './databases.ts';
import { tableNames } from './oracle.ts';

const MAIN = join(root, 'dist/cli/main.js');
const start = (...args: string[]) => startNode([MAIN, 'copy', ...args]);

const SMALL = `create table a (n integer); create table b (n integer); create table c (n integer);
  create view v as select 1; insert into a values (1), (2)`;

test('it prints a line for each table, and what is left behind', async () => {
  const [source, target] = [await database(sqlite, SMALL), await postgres.url()];
  const { code, stdout, stderr } = await start(
    source,
    target,
    '--exclude',
    'b,c',
    '--type',
    'a.n=numeric(3,1)',
  ).done;
  expect({ code, stderr, lines: stdout.split('\n') }).toEqual({
    code: 0,
    stderr: '',
    lines: [
      'loaded a: 2 rows',
      'checked a: 2 rows',
      expect.stringMatching(/^left behind: view v: /),
      'copied 1 table with 2 rows',
      '',
    ],
  });
  expect(await ask(target, 'select * from a')).toEqual([['1.0'], ['2.0']]);
});

test('--dry-run prints SQL that runs, and --json the result', async () => {
  const [source, target] = [await database(sqlite, SMALL), await sqlite.url()];
  const dry = await start(source, target, '--dry-run').done;
  expect(await tableNames(await database(sqlite, dry.stdout))).toEqual(['a', 'b', 'c']);
  const { stdout } = await start(source, target, '--json', '--tables', 'a', '--no-verify').done;
  expect(JSON.parse(stdout)).toEqual({ tables: [{ name: 'a', rows: 2 }], skipped: [] });
});

test('it shows a bar on a terminal', async () => {
  const args = ['node', MAIN, 'copy', await database(sqlite, SMALL), await sqlite.url()];
  const { stderr } = await startScript(`
    process.stderr.isTTY = true;
    process.argv = ${JSON.stringify(args)};
    process.execArgv = [];
    await import(${JSON.stringify(MAIN)});`).done;
  expect(stderr).toMatch(/loading a \[.*\] 0%/);
});

test('a mistake shows no password', async () => {
  const url = new URL(await postgres.url());
  url.password = 'hunter2';
  url.pathname = 'missing';
  const runs = await Promise.all([
    start(url.href, await sqlite.url(), '--json').done,
    start('a.db', 'b.db', url.href, '--table', 'a').done,
    start('a.db', url.href, '--table', 'a').done,
  ]);
  expect(runs.map(({ code }) => code)).toEqual([1, 2, 2]);
  expect(runs[2].stderr).toContain('--table does not go with copy');
  expect(JSON.stringify(runs)).not.toContain('hunter2');
});

const LONG = `create table a (n integer); insert into a values (1);
  create table b as select i from ${sqlite.series(300_000)}`;

test('Ctrl-C leaves the target as it was', async () => {
  const target = await postgres.url();
  const run = start(await database(sqlite, LONG), target);
  await run.printed('loaded a');
  run.child.kill('SIGINT');
  expect(await run.done).toMatchObject({ code: 130, stderr: expect.stringContaining('as it was') });
  expect(await tableNames(target)).toEqual([]);
});

test.each(engines)('a kill midway leaves no table on $name', async (engine) => {
  const source = await database(sqlite, LONG.replace('300000', '20000'));
  const target = await database(engine, 'create table a (n integer)');
  const { signal } = await startScript(`
    import { copy } from 'rowkit/copy';
    const onProgress = ({ rows }) => rows > 10000 && process.kill(process.pid, 'SIGKILL');
    await copy(...${JSON.stringify([source, target])}, { onProgress });`).done;
  expect(signal).toBe('SIGKILL');
  expect(await tableNames(target)).toEqual(['a']);
  expect(await ask(target, 'select * from a')).toEqual([]);
});
