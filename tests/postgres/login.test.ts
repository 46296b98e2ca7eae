import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { t } from 'rowkit';
import { connect, type Notice, open } from 'rowkit/postgres';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { freePort, type PostgresServer, startPostgres } from '../../scripts/postgres-server.ts';
import { failure, kindOf } from '../support/failure.ts';
import { startProxy } from '../support/proxy.ts';
import { tempDir } from '../support/temp-dir.ts';
import { ask, eventually } from './backends.ts';

const password = 'a#b/c@d';
let server: PostgresServer;
const urlOf = (user: string, query = '') =>
  `postgres://${user}@127.0.0.1:${server.port}/postgres${query}`;

beforeAll(async () => {
  const hba = ['trust', 'password', 'md5'].map((how) => `host all by_${how} 127.0.0.1/32 ${how}`);
  server = await startPostgres({
    password,
    hba,
    settings: { fsync: 'off', timezone: 'Asia/Tokyo', datestyle: 'SQL, DMY' },
  });
  await using admin = await connect(server.url);
  await admin.script(`
    create user by_trust; create user by_password password 'p:w'; create user rotating;
    set password_encryption = md5; create user by_md5 password 'p:w'`);
});
afterAll(() => server.stop());
afterEach(() => void vi.unstubAllEnvs());

describe('reaching a server', () => {
  test('works with a percent-encoded password, and says to encode one that is not', async () => {
    expect(await ask('current_user', urlOf('postgres:a%23b%2Fc%40d'))).toBe('postgres');
    const error = await failure(open(urlOf(`postgres:${password}`)));
    expect(error).toMatchObject({ kind: 'config', hint: expect.stringContaining('encode') });
    expect(inspect(error)).not.toMatch(/a#b|c@d/);
  });

  test('works with options in place of the URL, or with a URL object', async () => {
    const options = { host: 'localhost', port: server.port, user: 'postgres', password };
    await using db = await open({ ...options, size: 2 });
    expect([db.engine, await db.one(t.int, 'select 1')]).toEqual(['postgres', 1]);
    expect(await ask('inet_server_port()', new URL(server.url))).toBe(String(server.port));
  });

  test('works through a Unix socket, where sslmode does not apply', async () => {
    const url = `postgres://postgres@/postgres?host=${server.socketDir}&port=${server.port}`;
    expect(await ask('inet_client_addr()', `${url}&sslmode=require`, { password })).toBeNull();
  });

  test('works over IPv6', async () => {
    await using proxy = await startProxy(server.url, '::1');
    expect(await ask('1', proxy.url)).toBe('1');
  });

  test('works with only PG* variables', async () => {
    const env = {
      ...{ PGHOST: '127.0.0.1', PGPORT: String(server.port), PGDATABASE: 'template1' },
      ...{ PGUSER: 'postgres', PGPASSWORD: password, PGAPPNAME: 'app', PGTZ: 'Europe/Oslo' },
      ...{ PGOPTIONS: '-c work_mem=7MB', PGCLIENTENCODING: 'LATIN1' },
    };
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    const settings = ['application_name', 'timezone', 'work_mem', 'client_encoding'];
    const facts = `concat_ws(' ', current_database(), ${settings.map((name) => `current_setting('${name}')`)})`;
    expect(await ask(facts, {})).toBe('template1 app Europe/Oslo 7MB UTF8');
  });

  test('fails at once, naming the address, when nothing listens', async () => {
    const port = await freePort();
    const error = await failure(open(server.url, { port }));
    expect(error).toMatchObject({ kind: 'connection', code: 'ECONNREFUSED', engine: 'postgres' });
    expect(error.message).toContain(`127.0.0.1:${port}`);
  });

  test.each(['disable', 'prefer'])('gives up on silence with sslmode=%s', async (ssl) => {
    await using proxy = await startProxy(server.url);
    proxy.admit('ignore');
    const error = await failure(open(proxy.url, { ssl, connectTimeout: 100 }));
    expect(error).toMatchObject({ kind: 'connection', code: 'ETIMEDOUT' });
    await eventually(() => expect(proxy.open()).toBe(0));
  });

  test.each([
    ['prefer', 'HTTP/1.1 400 Bad Request', 'is not PostgreSQL'],
    ['disable', 'R\0\0\0\x08\0\0\0\x07', 'GSSAPI'],
  ])('fails cleanly on a reply that it cannot use (%#)', async (ssl, reply, message) => {
    const other = createServer((socket) => socket.once('data', () => socket.end(reply)));
    await once(other.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void other.close());
    const { port } = other.address() as AddressInfo;
    expect((await failure(open(server.url, { port, ssl }))).message).toContain(message);
  });

  test('names a missing database, an unknown option and a missing target', async () => {
    expect(await kindOf(open(server.url, { database: 'none' }))).toBe('not-found');
    expect((await failure(open(server.url, { max: 1 }))).message).toContain('applicationName');
    expect(await kindOf(connect(server.url, { size: 1 }))).toBe('config');
    vi.stubEnv('PGHOST', server.socketDir);
    expect(await kindOf(open(undefined))).toBe('config');
  });
});

describe('a password', () => {
  test.each(['by_password', 'by_md5'])('logs in %s', async (user) => {
    expect(await ask('current_user', urlOf(user), { password: 'p:w' })).toBe(user);
  });

  test('is prepared as the server prepares it', async () => {
    await using admin = await connect(server.url);
    await admin.exec('create user by_scram');
    const unit = fc.constantFrom(...'a1 é\xa0\xad\u200b\ufe0fﬁⅨ😀🈚א\ufb2a\u0301\u0340\ue000');
    const drawn = fc.sample(fc.string({ unit, minLength: 1, maxLength: 3 }), {
      seed: 1,
      numRuns: 30,
    });
    for (const password of ['a\xa0😀', 'a🈚', '\xad', 'א\xa0a', 'א\xa0א', ...drawn]) {
      await admin.exec(`alter user by_scram password '${password}'`);
      expect(await ask('1', urlOf('by_scram'), { password }), escape(password)).toBe('1');
    }
    expect(await kindOf(open(urlOf('by_scram'), { password: 'b\xa0😀' }))).toBe('denied');
  });

  test('may have any number of rounds', async () => {
    const [salt, rounds] = [randomBytes(16), 100_001];
    const salted = pbkdf2Sync('slow', salt, rounds, 32, 'sha256');
    const key = (name: string) => createHmac('sha256', salted).update(name).digest();
    const stored = createHash('sha256').update(key('Client Key')).digest('base64');
    const keys = `${stored}:${key('Server Key').toString('base64')}`;
    await using admin = await connect(server.url);
    await admin.script(
      `create user slow password 'SCRAM-SHA-256$${rounds}:${salt.toString('base64')}$${keys}'`,
    );
    expect(await ask('1', urlOf('slow'), { password: 'slow' })).toBe('1');
  });

  test('that is wrong or missing is denied, and not shown', async () => {
    const error = await failure(open(server.url, { password: 'hunter2' }));
    expect(error).toMatchObject({ kind: 'denied', code: '28P01' });
    expect(inspect(error, { depth: 9, showHidden: true })).not.toContain('hunter2');
    vi.stubEnv('HOME', tempDir());
    vi.stubEnv('PGPASSWORD', undefined);
    expect((await failure(open(urlOf('postgres')))).message).toContain('none was given');
  });

  test('comes from a function for each new connection', async () => {
    await using admin = await connect(server.url);
    let token = '';
    const rotate = (next: string) => admin.exec(`alter user rotating password '${(token = next)}'`);
    await rotate('first');
    await using db = await open(urlOf('rotating'), { password: async () => token });
    await rotate('second');
    await using second = await db.connect();
    expect(await second.one(t.text, 'select current_user')).toBe('rotating');
  });

  test('function that fails, hangs or gives no string is an error', async () => {
    const cause = new Error('the vault is sealed');
    const failed = await failure(open(server.url, { password: () => Promise.reject(cause) }));
    expect(failed.message).toContain('the password function failed: the vault is sealed');
    const hangs = { password: () => new Promise(() => {}), connectTimeout: 100 };
    expect(await kindOf(open(server.url, hangs))).toBe('connection');
    expect(await kindOf(open(server.url, { password: () => 7 }))).toBe('config');
  });

  test('comes from a password file that only its owner can read', async () => {
    const file = join(tempDir(), 'pgpass');
    const lines = ['#*:*:*:*:no', '*:1:*:*:no', `127.0.0.1:${server.port}:*:by_md5:p\\:w`];
    writeFileSync(file, lines.join('\r\n'), { mode: 0o600 });
    vi.stubEnv('PGPASSFILE', file);
    vi.stubEnv('PGPASSWORD', undefined);
    expect(await ask('current_user', urlOf('by_md5'))).toBe('by_md5');
    chmodSync(file, 0o644);
    expect((await failure(open(urlOf('by_md5')))).message).toContain('chmod 600');
  });

  test('is never sent by a method that require_auth forbids', async () => {
    const asked = vi.fn(() => 'p:w');
    for (const user of ['by_password', 'by_md5', 'by_trust']) {
      const url = urlOf(user, '?require_auth=scram-sha-256');
      expect((await failure(open(url, { password: asked }))).message).toContain('require_auth');
    }
    expect(asked).not.toHaveBeenCalled();
    expect(await ask('1', `${server.url}?require_auth=!password,!none`)).toBe('1');
  });
});

describe('a session', () => {
  const zone = "current_setting('timezone')";

  test('is in UTC unless it is told otherwise', async () => {
    expect(await ask(zone, server.url)).toBe('UTC');
    expect(await ask(zone, server.url, { settings: { TimeZone: 'Asia/Dubai' } })).toBe(
      'Asia/Dubai',
    );
    expect(await ask(zone, `${server.url}?options=-c%20TimeZone%3DAsia/Baku`)).toBe('Asia/Baku');
  });

  test('writes dates in the ISO style, and reads them in the order that it is told', async () => {
    const date = "'04/03/2020'::date";
    expect(await ask(date, server.url)).toBe('2020-03-04');
    expect(await ask(date, server.url, { settings: { DateStyle: 'ISO, MDY' } })).toBe('2020-04-03');
    expect(await ask(date, `${server.url}?options=--datestyle%3DGerman`)).toBe('04.03.2020');
  });

  test('has standard strings whatever the URL says', async () => {
    const url = `${server.url}?options=-c%20standard_conforming_strings%3Doff`;
    expect(await ask("'a\\n'", url)).toBe('a\\n');
  });

  test("is exact whatever its role's defaults, and hears the login's warnings", async () => {
    await using admin = await connect(server.url);
    await admin.script(`alter user by_trust set extra_float_digits = 0;
      alter user by_trust set standard_conforming_strings = off;
      alter user by_trust set default_text_search_config = 'none'`);
    const notices: Notice[] = [];
    await using conn = await connect(urlOf('by_trust'), { onNotice: (n) => notices.push(n) });
    expect(notices).toMatchObject([{ severity: 'WARNING', code: '22023' }]);
    await conn.exec('reset all');
    const json = await conn.one(t.json, "select jsonb_build_object('\\n', $1::float8)", [
      0.1 + 0.2,
    ]);
    expect(json).toEqual({ '\\n': 0.1 + 0.2 });
    const digits = "current_setting('extra_float_digits')";
    expect(await ask(digits, server.url, { settings: { extra_float_digits: 0 } })).toBe('0');
    expect(await ask(digits, `${server.url}?options=--extra-float-digits%3D0`)).toBe('0');
  });

  test('takes no kind of error from the words of a message', async () => {
    await using conn = await connect(server.url);
    const raise = "raise query_canceled using message = 'canceling statement due to user request'";
    expect(await kindOf(conn.exec(`do $$ begin ${raise}; end $$`))).toBe('timeout');
    const cancel = 'select pg_cancel_backend(pg_backend_pid()), pg_sleep(5)';
    expect(await kindOf(conn.exec(cancel))).toBe('cancelled');
  });

  test('keeps its name and settings through RESET ALL', async () => {
    const settings = { search_path: '"a b", c', statement_timeout: 5000, 'app.on': true };
    await using conn = await connect(server.url, { applicationName: 'shop', settings });
    await conn.exec('reset all');
    const names = ['application_name', ...Object.keys(settings)];
    const values = await conn.all(t.text, 'select current_setting(unnest($1::text[]))', [names]);
    expect(values).toEqual(['shop', '"a b", c', '5s', 'true']);
  });

  test('is refused for a setting that the server lacks', async () => {
    const error = await failure(open(server.url, { settings: { work_men: 1 } }));
    expect(error.message).toContain('work_men');
  });

  test('passes on notices', async () => {
    const notices: Notice[] = [];
    await using db = await open(server.url, { onNotice: (notice) => notices.push(notice) });
    await db.exec("do $$ begin raise warning 'careful' using hint = 'really'; end $$");
    expect(notices).toMatchObject([{ severity: 'WARNING', message: 'careful', hint: 'really' }]);
  });
});
