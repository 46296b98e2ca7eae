import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { t } from 'rowkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startPostgres, type PostgresServer } from '../../scripts/postgres-server.ts';
import { root } from '../../scripts/workspaces.ts';
import { Workshop } from '../package/workshop.ts';
import { certify } from '../postgres/certificates.ts';
import { engines, openPool } from '../support/engines.ts';

/** Installed here and not in the checkout, since the two runtimes are large. */
const PACKAGES = ['bun@1.5.0', 'deno@2.9.6', 'better-sqlite3@13'];
const RUNTIMES = [
  { runtime: 'bun', flags: ['--no-install'] },
  { runtime: 'deno', flags: ['run', '--allow-all'] },
];
const QUICKSTART = `import { open } from 'rowkit';
  import { tour } from './tour.ts';
  await using db = await open(process.argv[2]);
  await tour(db);`;

const workshop = new Workshop();
let project: string;
let server: PostgresServer;

beforeAll(async () => {
  project = await workshop.project('runtimes', (await workshop.pack()).rowkit, ...PACKAGES);
  cpSync(join(root, 'examples/quickstart/tour.ts'), join(project, 'tour.ts'));
  writeFileSync(join(project, 'quickstart.ts'), QUICKSTART);

  const authority = certify('authority');
  const own = certify('server', { issuer: authority, hosts: ['localhost'] });
  writeFileSync(join(project, 'root.crt'), authority.cert);
  writeFileSync(join(project, 'stranger.crt'), certify('stranger').cert);
  server = await startPostgres({
    settings: { fsync: 'off', ssl: 'on' },
    files: { 'server.crt': own.cert, 'server.key': own.key },
  });
});
afterAll(async () => {
  workshop.remove();
  await server?.stop();
});

describe.each(RUNTIMES)('$runtime', ({ runtime, flags }) => {
  const run = (...args: string[]) =>
    workshop.run(project, join(project, 'node_modules/.bin', runtime), ...flags, ...args);

  test.each(engines)('runs the quickstart on $name', async ({ url }) => {
    expect(await run('quickstart.ts', await url())).toMatch(/Grace.*unique.*100000 rows/s);
  });

  test.each(engines)('passes the smoke test on $name', async ({ name, url }) => {
    expect(await run('main.js', await url())).toBe(`${name} works\n`);
  });

  test('talks to PostgreSQL over TLS, and checks its certificate', async () => {
    const url = (host: string, root: string) =>
      `${server.url.replace('127.0.0.1', host)}?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=${root}`;
    const db = await openPool(server.url);
    await db.script('drop schema public cascade; create schema public');
    expect(await run('main.js', url('localhost', 'root.crt'))).toBe('postgres works\n');
    for (const wrong of [url('localhost', 'stranger.crt'), url('127.0.0.1', 'root.crt')]) {
      await expect(run('import.js', 'rowkit', wrong)).rejects.toThrow(/DbError: .*TLS failed/);
    }
  });

  test.each(engines)('runs the command on $name', async (engine) => {
    const url = await engine.url();
    await run('node_modules/rowkit/dist/cli/main.js', 'migrate', 'up', '-d', url);
    expect(await (await openPool(url)).one(t.int, 'select count(*) from greetings')).toBe(0);
  });
});
