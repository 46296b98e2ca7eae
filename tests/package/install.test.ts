import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { t } from 'rowkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { root } from '../support/child.ts';
import { engines, openPool } from '../support/engines.ts';
import { Workshop } from './workshop.ts';

const FOLDERS = ['.', ...readdirSync(join(root, 'packages')).map((name) => `packages/${name}`)];
const RESOLUTIONS = [
  { moduleResolution: 'nodenext', module: 'nodenext' },
  { moduleResolution: 'bundler', module: 'esnext' },
];
const workshop = new Workshop();
const tarballs: Record<string, string> = {};

beforeAll(async () => {
  await workshop.offerSqliteBinary();
  for (const folder of FOLDERS) tarballs[folder] = await workshop.pack(folder);
});
afterAll(() => workshop.remove());

/** What the compiler says about `files`, with every declaration file checked. */
function compile(project: string, resolution: (typeof RESOLUTIONS)[0], ...files: string[]) {
  const flags = `--noEmit --declaration --strict --skipLibCheck false --skipDefaultLibCheck --exactOptionalPropertyTypes --types node
    --target es2022 --lib es2022,esnext.disposable --module ${resolution.module}
    --moduleResolution ${resolution.moduleResolution}`;
  return workshop
    .tool(project, 'tsc', ...flags.split(/\s+/), ...files)
    .catch((error) => error.cause.stdout || error);
}

async function expectAnswers(project: string, entry: string, engine: (typeof engines)[number]) {
  for (const script of ['import.js', 'require.cjs']) {
    const output = await workshop.run(project, process.execPath, script, entry, await engine.url());
    expect(output).toBe(`${engine.name} 42\n`);
  }
}

test('the lockfile names no download address', () => {
  expect(readFileSync(join(root, 'package-lock.json'), 'utf8')).not.toMatch(/"resolved": "\w+[:+]/);
});

test.each(FOLDERS)('the tarball of %s satisfies publint and attw', async (folder) => {
  expect(await workshop.tool(root, 'publint', '--strict', tarballs[folder])).toMatch(
    /All good|Suggestions/,
  );
  // Node's own require() of an ES module, which the tests below use, is unknown to the other profiles.
  expect(await workshop.tool(root, 'attw', '--profile', 'esm-only', tarballs[folder])).toMatch(
    'rowkit',
  );
});

describe.each([
  { from: 'tarball', source: async () => tarballs['.'] },
  { from: 'git', source: () => workshop.repository() },
])('rowkit installed from $from', ({ from, source }) => {
  let project: string;
  beforeAll(async () => {
    project = await workshop.project(from, await source());
  });

  test.each(engines)('answers on $name by import and by require', async (engine) => {
    await expectAnswers(project, 'rowkit', engine);
    await expectAnswers(project, `rowkit/${engine.name}`, engine);
  });

  test.each(engines)('migrates $name through npx', async (engine) => {
    const url = await engine.url();
    await workshop.run(project, 'npx', '--no', '--', 'rowkit', 'migrate', 'up', '-d', url);
    expect(await (await openPool(url)).one(t.int, 'select count(*) from greetings')).toBe(0);
  });

  test.each(RESOLUTIONS)('types a strict consumer under $moduleResolution', async (resolution) => {
    const messages = await compile(project, resolution, 'whole.ts', 'mistaken.ts');
    expect(messages.trim().split('\n')).toEqual([
      expect.stringMatching(/^mistaken\.ts\(5,.*no value for parameter 2/),
      expect.stringMatching(/^mistaken\.ts\(6,.*not assignable/),
    ]);
  });
});

test.each(engines)('core and the $name adapter run without the other engines', async (engine) => {
  const packages = ['core', engine.name].map((name) => tarballs[`packages/${name}`]);
  const project = await workshop.project(engine.name, ...packages, '@types/node@20');
  const drivers = { sqlite: 'better-sqlite3', duckdb: '@duckdb', postgres: 'pg' };
  const installed = Object.entries(drivers).filter(([, name]) =>
    existsSync(join(project, 'node_modules', name)),
  );
  expect(installed.map(([name]) => name)).toEqual([engine.name]);
  await expectAnswers(project, `@rowkit/${engine.name}`, engine);
  if (engine.name === 'postgres')
    expect(await compile(project, RESOLUTIONS[0], 'postgres-alone.ts')).toBe('');
});
