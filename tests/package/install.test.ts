import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { t } from 'rowkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { root, workspaces } from '../../scripts/workspaces.ts';
import { engines, openPool, postgres, sqlite } from '../support/engines.ts';
import { bundlers, EXTERNAL } from './bundlers.ts';
import { Workshop } from './workshop.ts';

const NAMES = workspaces.map(({ manifest }) => manifest.name);
const RESOLUTIONS = [
  { moduleResolution: 'nodenext', module: 'nodenext' },
  { moduleResolution: 'bundler', module: 'esnext' },
];
/** What a bundle needs beside it, for each engine. */
const DRIVERS = { sqlite: 'better-sqlite3', duckdb: '@duckdb', postgres: 'pg-listen' };
const workshop = new Workshop();
let tarballs: Record<string, string>;
/** A project with the tarball of `rowkit`. */
let whole: string;

beforeAll(async () => {
  await workshop.offerSqliteBinary();
  tarballs = await workshop.pack();
  whole = await workshop.project('whole', tarballs.rowkit, 'kysely@0.28');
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

function node(project: string, ...args: string[]) {
  return workshop.run(project, process.execPath, ...args);
}

async function expectAnswers(project: string, entry: string, engine: (typeof engines)[number]) {
  for (const script of ['import.js', 'require.cjs']) {
    expect(await node(project, script, entry, await engine.url())).toBe(`${engine.name} 42\n`);
  }
}

async function expectRefusalOfAnotherCopy(project: string) {
  const other = pathToFileURL(join(whole, 'node_modules/rowkit/dist/index.js'));
  const source = `import { connect } from '@rowkit/postgres'; import { t } from '${other}';
    const db = await connect(process.argv[1]);
    await db.one(t.int, 'select 1').catch((error) => console.log(error.message));
    await db.close();`;
  const output = await node(project, '--input-type=module', '-e', source, await postgres.url());
  expect(output).toMatch('another copy of rowkit');
}

function filesIn(folder: string) {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names.filter((name) => statSync(join(folder, name)).isFile()).sort();
}

test('the lockfile names no download address', () => {
  expect(readFileSync(join(root, 'package-lock.json'), 'utf8')).not.toMatch(/"resolved": "\w+[:+]/);
});

test.each(NAMES)('the tarball of %s satisfies publint and attw', async (name) => {
  const [publint, attw] = await Promise.all([
    workshop.tool(root, 'publint', '--strict', tarballs[name]),
    // Node's own require() of an ES module, which the tests below use, is unknown to the other profiles.
    workshop.tool(root, 'attw', '--profile', 'esm-only', tarballs[name]),
  ]);
  expect(publint).toMatch(/All good|Suggestions/);
  expect(attw).toMatch('rowkit');
});

describe('rowkit installed from its tarball', () => {
  test.each(engines)('answers on $name by import and by require', async (engine) => {
    await expectAnswers(whole, 'rowkit', engine);
    await expectAnswers(whole, `rowkit/${engine.name}`, engine);
  });

  test('runs SQLite in worker threads', async () => {
    expect(await node(whole, 'workers.js', await sqlite.url())).toBe('sqlite works\n');
  });

  test('gives the one copy of core from each of its entry points', async () => {
    const specifiers = workspaces.at(-1)!.entries.map(({ specifier }) => specifier);
    expect(await node(whole, 'one-core.js', ...specifiers)).toBe('');
  });

  test('has a stack trace point into the sources', async () => {
    const source =
      "import('rowkit').then(({ t }) => t.array(1)).catch((e) => console.log(e.stack))";
    expect(await node(whole, '--enable-source-maps', '-e', source)).toMatch(/core.src.+\.ts:\d+/);
  });

  test.each(engines)('migrates $name through npx', async (engine) => {
    const url = await engine.url();
    await workshop.run(whole, 'npx', '--no', '--', 'rowkit', 'migrate', 'up', '-d', url);
    expect(await (await openPool(url)).one(t.int, 'select count(*) from greetings')).toBe(0);
  });

  test('has what its other commands and its Kysely dialect need', async () => {
    const rowkit = (args: string) =>
      workshop.run(whole, 'npx', '--no', '--', 'rowkit', ...args.split(' '));
    await rowkit('migrate up -d source.db');
    await rowkit('copy source.db target.duckdb');
    await rowkit('types greetings.js --database target.duckdb --out queries.ts');
    expect(readFileSync(join(whole, 'queries.ts'), 'utf8')).toMatch('select * from greetings');
    expect(await node(whole, 'kysely.js')).toBe('42\n');
  });

  test.each(RESOLUTIONS)('types a strict consumer under $moduleResolution', async (resolution) => {
    const messages = await compile(whole, resolution, 'whole.ts', 'mistaken.ts');
    expect(messages.trim().split('\n')).toEqual([
      expect.stringMatching(/^mistaken\.ts\(5,.*no value for parameter 2/),
      expect.stringMatching(/^mistaken\.ts\(6,.*not assignable/),
    ]);
  });
});

test('rowkit installed from git is the same, file for file, and runs', async () => {
  const project = await workshop.project('git', await workshop.repository());
  const contents = (base: string) => {
    const folder = join(base, 'node_modules/rowkit');
    return filesIn(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]);
  };
  expect(existsSync(join(project, 'node_modules/kysely'))).toBe(false);
  expect(contents(project)).toEqual(contents(whole));
  for (const { name, url } of engines) {
    expect(await node(project, 'main.js', await url())).toBe(`${name} works\n`);
  }
  expect(await workshop.run(project, 'npx', '--no', '--', 'rowkit', '--version')).toMatch(/^\d/);
});

describe.each(bundlers)('a program bundled by $bundler', ({ bundle }) => {
  /** Bundles it into a folder that has only `drivers` installed. */
  async function deploy(source: string, drivers: string[], external?: string[]) {
    const folder = mkdtempSync(join(workshop.dir, 'deployed-'));
    const program = join(whole, 'program.js');
    writeFileSync(program, source);
    mkdirSync(join(folder, 'node_modules'));
    for (const name of drivers) {
      symlinkSync(join(whole, 'node_modules', name), join(folder, 'node_modules', name));
    }
    const file = await bundle(program, folder, external);
    return (url: string) => node(dirname(file), file, url);
  }

  function smokeTest(imports: string) {
    return `${imports}
      import { fromScripts, migrator } from 'rowkit/migrate';
      import { smoke } from './smoke.js';
      smoke({ open, DbError, Interval, Timestamp, fromScripts, migrator, sql, t }, process.argv[2]);`;
  }

  describe.each(engines)('runs on $name, deployed without the other engines', ({ name, url }) => {
    test.each([
      `import { open, DbError, Interval, Timestamp, sql, t } from 'rowkit';`,
      `import { t, Timestamp } from 'rowkit'; import { open, DbError, Interval, sql } from 'rowkit/${name}';`,
    ])('%s', async (imports) => {
      const run = await deploy(smokeTest(imports), [DRIVERS[name]]);
      expect(await run(await url())).toBe(`${name} works\n`);
    });
  });

  test('runs SQLite in worker threads', async () => {
    const source = readFileSync(join(whole, 'workers.js'), 'utf8');
    const run = await deploy(source, [DRIVERS.sqlite]);
    expect(await run(await sqlite.url())).toBe('sqlite works\n');
  });

  test('is told which package is missing, or must be left external', async () => {
    const source = `import { open } from 'rowkit';
      open(process.argv[2])
        .then((db) => db.listener().finally(() => db.close()))
        .catch((error) => console.log(error.kind, error.message));`;
    const external = EXTERNAL.filter((name) => name !== 'pg-listen');
    const run = await deploy(source, [], external);
    expect(await run('sqlite::memory:')).toMatch(/^config .*better-sqlite3/);
    expect(await run('duckdb::memory:')).toMatch(/^config .*@duckdb/);
    expect(await run(await postgres.url())).toMatch(/^config .*pg-listen.*external/s);
  });
});

test.each(engines)('core and the $name adapter run without the other engines', async (engine) => {
  const packages = ['core', engine.name].map((name) => tarballs[`@rowkit/${name}`]);
  const project = await workshop.project(engine.name, ...packages);
  const modules = join(project, 'node_modules');
  const installed = Object.entries(DRIVERS).filter(([, name]) => existsSync(join(modules, name)));
  expect(installed.map(([name]) => name)).toEqual([engine.name]);
  await expectAnswers(project, `@rowkit/${engine.name}`, engine);
  expect(await node(project, 'one-core.js', '@rowkit/core', `@rowkit/${engine.name}`)).toBe('');
  if (engine.name !== 'postgres') return;

  await expectRefusalOfAnotherCopy(project);
  const bytes = filesIn(modules).reduce((sum, name) => sum + statSync(join(modules, name)).size, 0);
  expect(bytes).toBeLessThan(5_000_000);
  expect(readFileSync(join(project, 'package-lock.json'), 'utf8')).not.toMatch('hasInstallScript');
  await workshop.install(project, '@types/node@20');
  expect(await compile(project, RESOLUTIONS[0], 'postgres-alone.ts')).toBe('');
});
