import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { t } from 'rowkit';
import { connect, listener, open } from 'rowkit/postgres';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { type PostgresServer, startPostgres } from '../../scripts/postgres-server.ts';
import { failure, kindOf } from '../support/failure.ts';
import { startProxy } from '../support/proxy.ts';
import { tempDir } from '../support/temp-dir.ts';
import { ask, eventually } from './backends.ts';
import { certify, type Identity } from './certificates.ts';

const authority = certify('authority');
const stranger = certify('stranger');
const own = certify('server', { issuer: authority, hosts: ['localhost'] });
const client = certify('by_cert', { issuer: authority });
const ENCRYPTED = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
let server: PostgresServer;
let home: string;

function file(name: string, text: string) {
  writeFileSync(join(home, name), text, { mode: 0o600 });
  return join(home, name);
}

/** The certificate has the name `localhost`, and not the address. */
function urlOf(query: string, host = 'localhost') {
  return `${server.url.replace('127.0.0.1', host)}?hostaddr=127.0.0.1&${query}`;
}

function outcome(...target: Parameters<typeof connect>) {
  return ask(ENCRYPTED, ...target).then(
    (encrypted) => (encrypted === 'true' ? 'tls' : 'plain'),
    (error) => error.kind,
  );
}

beforeAll(async () => {
  server = await startPostgres({
    settings: { fsync: 'off', ssl: 'on', ssl_ca_file: 'root.crt' },
    files: { 'server.crt': own.cert, 'server.key': own.key, 'root.crt': authority.cert },
    hba: [
      'hostssl all by_cert 127.0.0.1/32 cert',
      'hostssl all only_tls 127.0.0.1/32 trust',
      'hostnossl all only_plain 127.0.0.1/32 trust',
      'host all by_cert,only_tls,only_plain 127.0.0.1/32 reject',
    ],
  });
  await using admin = await connect(server.url);
  await admin.script('create user by_cert; create user only_tls; create user only_plain');
});
afterAll(() => server.stop());
beforeEach(() => void vi.stubEnv('HOME', (home = tempDir())));
afterEach(() => void vi.unstubAllEnvs());

describe('sslmode', () => {
  test('reads sslcrl without a root file wherever the issuer is checked', async () => {
    const crl = `sslcrl=${file('bad.crl', 'no list')}`;
    expect(await outcome(urlOf(`sslmode=require&${crl}`))).toBe('tls');
    expect(await outcome(urlOf(`sslmode=verify-full&${crl}`))).toBe('config');
  });

  test.each([
    // With no root certificate, the right one, a wrong one, and the right one under a wrong name.
    ['disable', 'plain', 'plain', 'plain', 'plain'],
    ['allow', 'plain', 'plain', 'plain', 'plain'],
    ['', 'tls', 'tls', 'plain', 'tls'],
    ['prefer', 'tls', 'tls', 'plain', 'tls'],
    ['require', 'tls', 'tls', 'connection', 'tls'],
    ['verify-ca', 'config', 'tls', 'connection', 'tls'],
    ['verify-full', 'connection', 'tls', 'connection', 'connection'],
  ])('"%s" gives %s, %s, %s, %s', async (mode, ...expected) => {
    const right = `sslmode=${mode}&sslrootcert=${file('right.crt', authority.cert)}`;
    const wrong = `sslmode=${mode}&sslrootcert=${file('wrong.crt', stranger.cert)}`;
    const urls = [urlOf(`sslmode=${mode}`), urlOf(right), urlOf(wrong), urlOf(right, '127.0.0.1')];
    expect(await Promise.all(urls.map((url) => outcome(url)))).toEqual(expected);
  });

  test.each([
    ['allow', 'only_tls', 'tls'],
    ['prefer', 'only_plain', 'plain'],
    ['disable', 'only_tls', 'denied'],
    ['require', 'only_plain', 'denied'],
  ])('%s for a user let in %s gives %s', async (mode, user, expected) => {
    expect(await outcome(urlOf(`sslmode=${mode}`), { user })).toBe(expected);
  });

  test('prefer does not send a wrong password again unencrypted', async () => {
    await using proxy = await startProxy(`${server.url}?sslmode=prefer`);
    expect(await outcome(proxy.url, { password: 'wrong' })).toBe('denied');
    expect(proxy.accepted()).toBe(1);
  });

  test('comes from PGSSLMODE, with the root certificate in ~/.postgresql', async () => {
    vi.stubEnv('PGSSLMODE', 'verify-full');
    expect(await outcome(urlOf(''))).toBe('connection');
    mkdirSync(join(home, '.postgresql'));
    file('.postgresql/root.crt', authority.cert);
    expect(await outcome(urlOf(''))).toBe('tls');
    expect(await outcome(urlOf('sslrootcert=system'))).toBe('connection');
  });
});

describe('TLS', () => {
  test('is set by the ssl option', async () => {
    const ca = authority.cert;
    expect(await outcome(urlOf(''), { ssl: false })).toBe('plain');
    expect(await outcome(urlOf(''), { ssl: true })).toBe('connection');
    expect(await outcome(urlOf(''), { ssl: { rejectUnauthorized: false } })).toBe('tls');
    expect(await outcome(urlOf(''), { ssl: { ca: [stranger.cert, Buffer.from(ca)] } })).toBe('tls');
    expect(await outcome(server.url, { ssl: { ca, servername: 'localhost' } })).toBe('tls');
    expect(await failure(open(server.url, { ssl: { ca } }))).toMatchObject({
      code: 'ERR_TLS_CERT_ALTNAME_INVALID',
      message: expect.stringContaining('TLS failed'),
    });
  });

  test.each([
    ['sslrootcert=missing.crt', undefined, 'cannot read sslrootcert'],
    ['', { ca: 'root.crt' }, 'not a path'],
    ['', { cert: client.cert }, 'has no key'],
    ['', { cert: client.cert, key: own.key }, 'cannot be used'],
    ['', { rejectUnauthorised: false }, 'unknown option'],
  ])('names a mistake in its files (%#)', async (query, ssl, message) => {
    const error = await failure(open(urlOf(query), { ssl }));
    expect(error).toMatchObject({ kind: 'config', message: expect.stringContaining(message) });
  });

  test('logs in with a client certificate', async () => {
    const cipher = { cipher: 'aes-256-cbc', passphrase: 'open' };
    const locked = client.privateKey.export({ type: 'pkcs8', format: 'pem', ...cipher }) as string;
    const files = `sslcert=${file('c.crt', client.cert)}&sslkey=${file('c.key', locked)}`;
    const user = 'by_cert';
    expect(await outcome(urlOf(`${files}&sslpassword=open`), { user })).toBe('tls');
    expect(await outcome(urlOf(files), { user })).toBe('config');
    expect(await outcome(urlOf('sslmode=require'), { user })).toBe('denied');
    const { cert, key } = client;
    expect(await outcome(urlOf(''), { user, ssl: { ca: authority.cert, cert, key } })).toBe('tls');
    const forged = certify(user, { issuer: stranger });
    const ssl = { ca: authority.cert, cert: forged.cert, key: forged.key };
    expect(await outcome(urlOf(''), { user, ssl })).toBe('connection');
  });

  test('binds the password to the channel', async () => {
    expect(await outcome(urlOf('channel_binding=require'))).toBe('tls');
    expect(await outcome(urlOf('channel_binding=require&sslmode=disable'))).toBe('denied');
    expect(await outcome(urlOf('channel_binding=require'), { user: 'only_tls' })).toBe('denied');
  });

  test('starts directly from PostgreSQL 17 on, and fails to before', async () => {
    const version = Number(await ask("select current_setting('server_version_num')", urlOf('')));
    vi.stubEnv('PGSSLNEGOTIATION', 'direct');
    expect(await outcome(urlOf('sslmode=require'))).toBe(version >= 170_000 ? 'tls' : 'connection');
  });

  test('carries the cancel request too', async () => {
    await using proxy = await startProxy(`${server.url}?sslmode=require`);
    const CANCEL_CODE = Buffer.from([0x04, 0xd2, 0x16, 0x2e]);
    let inTheClear = false;
    proxy.tap((chunk) => (inTheClear ||= chunk.includes(CANCEL_CODE)));
    await using conn = await connect(proxy.url);
    expect(await kindOf(conn.exec('select pg_sleep(30)', [], { timeout: 100 }))).toBe('timeout');
    expect(await conn.one(t.bool, ENCRYPTED)).toBe(true);
    expect([proxy.accepted() > 1, inTheClear]).toEqual([true, false]);
  });

  test('carries large results and notifications', async () => {
    const options = { user: 'only_tls', ssl: { ca: authority.cert } };
    await using db = await open(urlOf(''), options);
    expect(await db.one(t.text, "select repeat('é', 1000000)")).toHaveLength(1_000_000);
    await using events = await listener(urlOf(''), options);
    await events.listen('secure');
    await db.notify('secure', 'hello');
    expect(await events.next()).toMatchObject({ payload: 'hello' });
  });
});

describe('a server whose TLS changes', () => {
  async function reload(setting: string) {
    await using admin = await connect(server.url, { ssl: false });
    await admin.script(`alter system set ${setting}; select pg_reload_conf()`);
  }

  async function present({ cert, key }: Identity) {
    writeFileSync(join(server.dataDir, 'server.crt'), cert);
    writeFileSync(join(server.dataDir, 'server.key'), key);
    await reload('ssl = on');
  }

  const ssl = { ca: authority.cert };

  test.each([[['127.0.0.1']], [undefined]])(
    'is known by its address (names: %j)',
    async (hosts) => {
      await present(certify('127.0.0.1', { issuer: authority, hosts, days: -1 }));
      await eventually(async () => {
        expect((await failure(ask('1', server.url, { ssl }))).code).toBe('CERT_HAS_EXPIRED');
      });
      await present(certify('127.0.0.1', { issuer: authority, hosts }));
      await eventually(async () => expect(await outcome(server.url, { ssl })).toBe('tls'));
    },
  );

  test('is reached with a certificate that no password can be bound to', async () => {
    const edwards = certify('127.0.0.1', { ed25519: true });
    await present(edwards);
    const trusting = { ssl: { ca: edwards.cert } };
    await eventually(async () => expect(await outcome(server.url, trusting)).toBe('tls'));
  });

  test('is refused with no TLS only where it is required', async () => {
    await reload('ssl = off');
    await eventually(async () => expect(await outcome(server.url)).toBe('plain'));
    const error = await failure(open(urlOf('sslmode=require')));
    expect(error.message).toContain('does not support TLS');
  });
});
