import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fromDirectory } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { engines, postgres, sqlite } from '../support/engines.ts';
import { tempDir } from '../support/temp-dir.ts';
import { BARE, folderOf, startCommand } from './fixtures.ts';

const FILES = {
  '1-a.up.sql': 'create table a (n integer)',
  '1-a.down.sql': 'drop table a',
  '18446744073709551615-b.up.sql': 'create table b (n integer)',
  '18446744073709551615-b.down.sql': 'drop table b',
};

const run = (...args: Parameters<typeof startCommand>) => startCommand(...args).done;

describe.each(engines)('the command on $name', (engine) => {
  test('goes up and down, and check follows', async () => {
    const env = { DATABASE_URL: await engine.url(), ROWKIT_MIGRATIONS: folderOf(FILES) };
    const up = await run(['up'], env);
    expect(up).toMatchObject({ code: 0, stderr: '' });
    expect(up.stdout).toMatch(/^applying 1-a \.\.\. done in \d+ ms\n.*\napplied 2 migrations\n$/);
    expect(JSON.parse((await run(['--json', 'down'], env)).stdout)).toEqual([
      { version: '18446744073709551615', name: 'b', duration: expect.any(Number) },
    ]);
    expect(await run(['check'], env)).toMatchObject({
      code: 1,
      stdout: 'pending  18446744073709551615-b\n',
      stderr: 'error: 1 migration pending\n',
    });
  });
});

test('a dry run changes nothing, and count is heeded', async () => {
  const cwd = dirname(folderOf(FILES));
  const go = (...args: string[]) => run(['-d', 'app.db', ...args], { DATABASE_URL: 'unused' }, cwd);
  await go('-c', '1', 'up');
  expect((await go('down', '--dry-run', '-c', 'all')).stdout).toBe('would undo 1-a\n');
  expect((await go('status')).stdout).toBe('applied  1-a\npending  18446744073709551615-b\n');
});

test('a failure shows the file, the line and the cause, and repair says what it did', async () => {
  const folder = folderOf({ '1-a.sql': `${BARE}select 1;\nselect * from missing` });
  const env = { DATABASE_URL: await sqlite.url(), ROWKIT_MIGRATIONS: folder };
  const { code, stdout, stderr } = await run(['up', '--json'], env);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^error: .*1-a\.sql:3: .*no such table: missing.*repair\n$/);
  expect(JSON.parse(stdout)).toMatchObject({ error: { reason: 'failed', line: 3 }, ran: [] });
  const repair = await run(['repair', '1', '--as', 'applied'], env);
  expect(repair.stdout).toBe('1-a was dirty, and is now applied\n');
  expect((await run(['check'], env)).code).toBe(0);
});

test('a mistyped path or folder is an error, and creates no file', async () => {
  const cwd = tempDir();
  const folder = folderOf(FILES);
  const calls = [
    ['status', '-d', 'typo.db', '-m', folder],
    ['down', '-d', 'typo.duckdb', '-m', folder],
    ['up', '--dry-run', '-d', 'typo.duckdb', '-m', folder],
    ['up', '-d', 'app.db', '-m', 'typo'],
  ];
  for (const result of await Promise.all(calls.map((args) => run(args, {}, cwd)))) {
    expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('typo') });
  }
  expect(readdirSync(cwd)).toEqual([]);
});

test('a wrong call exits with 2, and no error shows a password', async () => {
  const url = new URL(await postgres.url());
  Object.assign(url, { username: 'nobody', password: 'hunter2' });
  const calls: [string[], number][] = [
    [['up'], 2],
    [['down', '2', '-d', url.href], 2],
    [['down', '-c', '1.5', '-d', url.href], 2],
    [['repair', '-c', '1', '-d', url.href], 2],
    [['up', `--databse=${url.href}`], 2],
    [['up', '-d', url.href, '-m', folderOf(FILES)], 1],
  ];
  const results = await Promise.all(calls.map(([args]) => run(args)));
  expect(results.map(({ code }) => code)).toEqual(calls.map(([, code]) => code));
  for (const { stderr } of results) {
    expect(stderr).toMatch(/^error: /);
    expect(stderr).not.toMatch(/hunter2|\n\s+at /);
  }
});

test('--help and --version succeed', async () => {
  const [help, version] = await Promise.all([run(['--help']), run(['up', '--version'])]);
  expect(help).toMatchObject({ code: 0, stdout: expect.stringMatching(/--database[^]*repair/) });
  expect(version).toMatchObject({ code: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+/) });
});

test('new writes a pair that sorts last', async () => {
  const cwd = tempDir();
  const folder = join(cwd, 'migrations');
  await run(['new', '../add', 'café.down'], {}, cwd);
  writeFileSync(join(folder, '99990101000000-later.sql'), '');
  await run(['new', 'next'], {}, cwd);
  const [first, , last] = await fromDirectory(folder);
  expect(`${first?.version}-${first?.name}`).toMatch(/^2\d{13}-add-café-down$/);
  expect(last).toMatchObject({ version: 99990101000001n, down: expect.any(String) });
});

test('embed writes a module with the same migrations, and overwrites no other file', async () => {
  const folder = folderOf({ ...FILES, '1-a.up.sqlite.sql': 'select \'`${x}` \\ "é" \u2028\'\r\n' });
  const file = join(tempDir(), 'out', 'migrations.ts');
  expect((await run(['embed', file, '-m', folder])).code).toBe(0);
  const source = (await fromDirectory(folder)).map((each) => ({ ...each, files: undefined }));
  expect((await import(file)).migrations).toEqual(source);

  writeFileSync(file, 'mine');
  expect((await run(['embed', file, '-m', folder])).code).toBe(1);
  expect(readFileSync(file, 'utf8')).toBe('mine');
});
