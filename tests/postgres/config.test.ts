import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { resolveConfig } from '../../packages/postgres/src/config/config.ts';
import { parseConnectionString } from '../../packages/postgres/src/config/connection-string.ts';
import { failure } from '../support/failure.ts';
import { tempDir } from '../support/temp-dir.ts';

// Nothing here opens a socket.
const resolve = (target: string, options = {}, env = {}) => resolveConfig(target, options, env);

describe('a connection string', () => {
  test.each([
    ['postgresql://', {}],
    ['postgres://u:p@h:1/d', { user: 'u', password: 'p', host: 'h', port: '1', dbname: 'd' }],
    ['postgres://u@[::1]:6000/db', { user: 'u', host: '::1', port: '6000', dbname: 'db' }],
    ['postgres://u@/db?host=/some/dir', { user: 'u', dbname: 'db', host: '/some/dir' }],
    ['postgres://%2Fsome%2Fdir/a%2Fb', { host: '/some/dir', dbname: 'a/b' }],
    ['postgres://a:1,[::1],c:3', { host: 'a,::1,c', port: '1,,3' }],
    ['postgres://h/a?dbname=b&user=me@x', { host: 'h', dbname: 'b', user: 'me@x' }],
    ['postgres://:p:q+r@:7', { password: 'p:q+r', port: '7' }],
    ['postgres://?options=-c%20a%3D1+2', { options: '-c a=1+2' }],
    [`postgres://?${new URLSearchParams({ options: '-c a=1+2' })}`, { options: '-c a=1+2' }],
    ['postgres://?ssl=true&keepalives_count=3', { sslmode: 'require' }],
    ['POSTGRES://h\n', { host: 'h' }],
    ["host = h password='a \\'b' user=c\\ d", { host: 'h', password: "a 'b", user: 'c d' }],
  ])('%j reads as libpq reads it', (text, keywords) => {
    expect(parseConnectionString(text)).toEqual(keywords);
  });

  test('gives back any user, password and database that were encoded', () => {
    const text = fc.string({ minLength: 1, unit: 'grapheme' });
    const property = fc.property(text, text, text, (user, password, dbname) => {
      const [u, p, d] = [user, password, dbname].map(encodeURIComponent);
      const keywords = parseConnectionString(`postgres://${u}:${p}@h/${d}`);
      expect(keywords).toEqual({ user, password, dbname, host: 'h' });
    });
    fc.assert(property, { seed: 1 });
  });

  test.each([
    'XX#YY/ZZ@WW',
    'XX@YY',
    'XX/YY',
    '123/XX',
    'XX?YY',
    '12?XX=YY',
    'XX%YY',
    'XX@YY?ZZ=WW',
  ])('with the unencoded password %s gives a hint and none of the password', async (password) => {
    const error = await failure(resolve(`postgres://u:${password}@h:5432/db`));
    expect(error).toMatchObject({ kind: 'config', engine: 'postgres' });
    expect(error.hint).toContain('Percent-encode');
    expect(inspect(error)).not.toMatch(/XX|YY|ZZ|WW/);
  });

  test.each([
    'postgres://u:XX',
    'postgres://h?password=XX&YY=ZZ',
    'postgres:/u:XX@h',
    'mysql://u:XX@h',
    'password=XX YY=ZZ',
    "password='XX",
  ])('%s is refused without showing the password', async (text) => {
    const error = await failure(resolve(text));
    expect(error.kind).toBe('config');
    expect(inspect(error)).not.toMatch(/XX|YY|ZZ/);
  });

  test.each([
    ['h?sslmod=require', 'unknown connection parameter "sslmod"'],
    ['h?sslmode=yes', 'sslmode must be one of'],
    ['h?target_session_attrs=leader', 'target_session_attrs must be one of'],
    ['h?connect_timeout=soon', 'connect_timeout must be a whole number'],
    ['h?gssencmode=require', 'gssencmode is not supported'],
    ['h?sslrootcert=system&sslmode=require', 'needs sslmode=verify-full'],
    ['h?sslnegotiation=direct', 'needs sslmode require'],
    ['h?require_auth=md5,!password', 'require_auth must list'],
    ['h?hostaddr=name', 'hostaddr must be an IP address'],
    ['h:70000', 'port must be'],
    ['::1', 'IPv6 needs brackets'],
    ['?host=a,b,c&port=1,2', 'cannot match 2 ports to 3 hosts'],
    ['u%00options%00x@h', 'NUL'],
  ])('postgres://%s is refused with its cause', async (rest, message) => {
    const error = await failure(resolve(`postgres://${rest}`));
    expect(error).toMatchObject({ kind: 'config', message: expect.stringContaining(message) });
  });
});

describe('the configuration', () => {
  test("has libpq's defaults", async () => {
    const { username } = userInfo();
    expect(await resolve('postgres://h')).toMatchObject({
      hosts: [{ name: 'h', port: 5432 }],
      login: { user: username, database: username, channelBinding: 'prefer' },
      tls: { mode: 'prefer' },
      role: 'any',
      connectTimeout: 10_000,
      keepAlive: 30_000,
    });
  });

  test('takes options, then the URL, then a service, then the environment', async () => {
    const PGSERVICEFILE = join(tempDir(), 'services');
    const section =
      '[shop]\r\n# ours\r\nhost=service\r\nuser=service\r\ndbname=service\r\ndbname=late\r\n';
    writeFileSync(PGSERVICEFILE, `[other]\nport=1\n${section}[last]\nport=2`);
    const env = { PGSERVICEFILE, PGHOST: 'env', PGUSER: 'env', PGDATABASE: 'env', PGPORT: '7' };
    expect(await resolve('postgres://url@url?service=shop', { host: 'option' }, env)).toMatchObject(
      {
        hosts: [{ name: 'option', port: 7 }],
        login: { user: 'url', database: 'service' },
      },
    );
    expect((await failure(resolve('service=none', {}, env))).message).toContain('"none"');
  });

  test('gives one port to every host, and 5432 to a host without its own', async () => {
    const ports = async (url: string) => (await resolve(url)).hosts.map(({ port }) => port);
    expect(await ports('postgres://?host=a,b&port=7')).toEqual([7, 7]);
    expect(await ports('postgres://a,b:7')).toEqual([5432, 7]);
  });

  test('reads the times of a URL as seconds', async () => {
    const url = 'postgres://h?connect_timeout=2&keepalives_idle=5';
    expect(await resolve(url)).toMatchObject({ connectTimeout: 2000, keepAlive: 5000 });
    expect(await resolve(`${url}&keepalives=0`, { connectTimeout: Infinity })).toMatchObject({
      connectTimeout: 0,
      keepAlive: undefined,
    });
  });

  test.each([
    [true, 'disable', 'verify-full'],
    [false, 'require', 'disable'],
    [{}, 'prefer', 'verify-full'],
    [{}, 'require', 'require'],
    [{ rejectUnauthorized: false }, 'disable', 'require'],
  ])('makes ssl: %j with sslmode=%s into %s', async (ssl, sslmode, mode) => {
    expect((await resolve(`postgres://h?sslmode=${sslmode}`, { ssl })).tls.mode).toBe(mode);
  });

  test.each([
    { standard_conforming_strings: 'off' },
    { CLIENT_ENCODING: 'LATIN1' },
    { user: 'other' },
    { 'a\0b': 1 },
    { work_mem: 'a\0user\0b' },
    { work_mem: {} },
  ])('refuses the settings %j', async (settings) => {
    expect((await failure(resolve('postgres://h', { settings }))).kind).toBe('config');
  });
});
