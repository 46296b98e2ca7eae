import { t } from 'rowkit';
import { fromDirectory, migrator } from 'rowkit/migrate';
import { describe, expect, test, vi } from 'vitest';
import { issueToken } from '../../examples/service/auth.ts';
import { root, startNode } from '../support/child.ts';
import { engines, postgres } from '../support/engines.ts';
import { API_TOKEN, clientOf, formOf, MIGRATIONS, startService } from './service.ts';

const ADA = { name: 'ada', password: 'correct: hörse' };
const basic = (text: string) => ({
  authorization: `Basic ${Buffer.from(text).toString('base64')}`,
});
const headers = { authorization: `Bearer ${API_TOKEN}` };

describe.each(engines)('the service on $name', (engine) => {
  test('creates, reads, updates and deletes a note', async () => {
    const { call } = await startService(await engine.url());
    const created = await call('POST', '/notes', { title: 'Zoë 🦆' });
    expect(created).toMatchObject({ status: 201, body: { id: 1, title: 'Zoë 🦆', body: '' } });
    expect(created.body.createdAt).toMatch(/^\d{4}-.*Z$/);
    expect((await call('GET', '/notes/1')).body).toEqual(created.body);
    const change = { title: 'new', body: 'text' };
    const updates = await Promise.all([1, 2, 3].map(() => call('PUT', '/notes/1', change)));
    expect(updates).toMatchObject(Array(3).fill({ body: { ...created.body, ...change } }));
    expect((await call('DELETE', '/notes/1')).status).toBe(204);
    expect((await call('GET', '/notes/1')).status).toBe(404);
  });

  test('pages by key, whatever is deleted meanwhile', async () => {
    const { call } = await startService(await engine.url());
    await call('POST', '/notes/import', formOf('title\na\nb\nc\nd'));
    const first = (await call('GET', '/notes?limit=2')).body;
    await call('DELETE', '/notes/1');
    const second = (await call('GET', `/notes?limit=2&after=${first.next}`)).body;
    expect(first.notes).toMatchObject([{ title: 'a' }, { title: 'b' }]);
    expect(second).toMatchObject({ notes: [{ title: 'c' }, { title: 'd' }], next: null });
  });

  test('answers bad input with 400', async () => {
    const { call } = await startService(await engine.url());
    for (const note of [{}, { title: ' ' }, { title: 'a\0' }, { title: '\ud800' }]) {
      expect((await call('POST', '/notes', note)).status).toBe(400);
    }
    for (const path of ['/notes/x', '/notes/1e30', '/notes?limit=0']) {
      expect((await call('GET', path)).status).toBe(400);
    }
  });

  test('takes a password, a token or a session, and stores none of them', async () => {
    const { db, origin, call } = await startService(await engine.url());
    const statusWith = async (given: object) =>
      (await clientOf(origin, given)('GET', '/notes')).status;
    expect((await call('POST', '/users', ADA)).status).toBe(201);
    expect((await call('POST', '/users', ADA)).status).toBe(409);

    const { token } = (await clientOf(origin, basic(`ada:${ADA.password}`))('POST', '/tokens'))
      .body;
    const bearer = { authorization: `Bearer ${token}` };
    const setCookie = (await call('POST', '/login', ADA)).headers.get('set-cookie') ?? '';
    expect(setCookie).toMatch(/HttpOnly.*SameSite=Strict/);
    const session = { cookie: setCookie.split(';')[0] ?? '' };
    expect([await statusWith(bearer), await statusWith(session)]).toEqual([200, 200]);

    const stored = await db.all(
      t.text.orNull,
      'select hash from tokens union all select password_hash from users',
    );
    for (const secret of [token, session.cookie.slice(8), ADA.password]) {
      expect(stored.join()).not.toContain(secret);
    }

    await clientOf(origin, session)('POST', '/logout');
    await clientOf(origin, bearer)('DELETE', '/tokens');
    const expired = { authorization: `Bearer ${await issueToken(db, 'ada', 'bearer')}` };
    await db.exec('update tokens set expires_at = $1', [new Date(Date.now() - 1000)]);
    for (const given of [
      {},
      session,
      bearer,
      expired,
      basic('ada:wrong'),
      basic('service:'),
      basic(''),
    ]) {
      expect(await statusWith(given)).toBe(401);
    }
  });

  test("keeps a user from another's notes", async () => {
    const { db, origin, call } = await startService(await engine.url());
    await call('POST', '/notes', { title: 'private' });
    await db.exec("insert into users (name) values ('eve')");
    const eve = clientOf(origin, {
      authorization: `Bearer ${await issueToken(db, 'eve', 'bearer')}`,
    });
    expect((await eve('GET', '/notes/1')).status).toBe(404);
    expect((await eve('PUT', '/notes/1', { title: 'mine' })).status).toBe(404);
    expect((await eve('DELETE', '/notes/1')).status).toBe(404);
    expect((await eve('GET', '/notes')).body.notes).toEqual([]);
    expect((await eve('GET', '/notes/export')).body).not.toContain('private');
    expect((await call('GET', '/notes/1')).body.title).toBe('private');
  });

  test('reports its health, and answers 503 when no connection is to be had', async () => {
    const { db, origin, call } = await startService(
      await engine.url(),
      {},
      { size: 1, acquireTimeout: 50 },
    );
    expect((await call('GET', '/health')).body).toEqual({ status: 'ok', engine: engine.name });
    expect((await call('GET', '/metrics')).body).toContain('# TYPE');
    const held = await db.acquire();
    for (const path of ['/health', '/notes', '/notes/export']) {
      expect((await call('GET', path)).status, path).toBe(503);
    }
    for (const given of [basic('ada:x'), { authorization: 'Bearer x' }, { cookie: 'session=x' }]) {
      expect((await clientOf(origin, given)('GET', '/notes')).status).toBe(503);
    }
    await held.release();
  });

  test('has migrations that can be undone', async () => {
    const migrations = migrator(await engine.open(), await fromDirectory(MIGRATIONS));
    await migrations.up();
    await migrations.down({ count: Infinity });
    expect(await migrations.up()).toHaveLength(2);
  });

  test('starts as a process, and finishes a request before it shuts down', async () => {
    const env = { DATABASE_URL: await engine.url(), HOST: '127.0.0.1', PORT: '0', API_TOKEN };
    const server = startNode([`${root}examples/service/main.ts`], { env });
    let log = '';
    server.child.stdout.on('data', (text) => (log += text));
    await server.printed('listening at');
    const origin = /http:[\d/.:]+/.exec(log)?.[0];

    async function* body() {
      yield Buffer.from('{"title":');
      await server.printed('incoming request');
      server.child.kill('SIGTERM');
      await server.printed('shutting down');
      yield Buffer.from('"last"}');
    }
    const response = await fetch(`${origin}/notes`, {
      method: 'POST',
      headers: { ...headers, 'content-type': 'application/json' },
      body: body(),
      duplex: 'half',
    });
    expect(await response.json()).toMatchObject({ title: 'last' });
    expect(await server.done).toMatchObject({ code: 0, stderr: '' });
    expect(log).not.toContain(API_TOKEN);
  });
});

describe('the service on PostgreSQL', () => {
  test('cancels the query of a client that hangs up', async () => {
    const { db, origin } = await startService(await postgres.url());
    const waiting = () =>
      db.one(
        t.int,
        "select count(*) from pg_locks where relation = 'notes'::regclass and not granted",
      );
    await db.transaction(async (tx) => {
      await tx.exec('lock table notes');
      const client = new AbortController();
      const request = fetch(`${origin}/notes`, { headers, signal: client.signal });
      await vi.waitUntil(async () => (await waiting()) === 1, 20_000);
      client.abort();
      await expect(request).rejects.toThrow();
      await vi.waitUntil(async () => (await waiting()) === 0, 20_000);
    });
  });

  test("sends events for a user's own notes", async () => {
    const { db, origin, call } = await startService(await postgres.url());
    await db.exec("insert into users (name) values ('eve')");
    const eve = { authorization: `Bearer ${await issueToken(db, 'eve', 'bearer')}` };
    const events = await fetch(`${origin}/events`, { headers: eve });
    await call('POST', '/notes', { title: 'not hers' });
    await clientOf(origin, eve)('POST', '/notes/import', formOf('title\na\nb'));
    await clientOf(origin, eve)('DELETE', '/notes/2');
    let text = '';
    for await (const chunk of events.body ?? []) {
      if ((text += Buffer.from(chunk).toString()).endsWith('delete\n\n')) break;
    }
    expect(text).toBe('event: change\ndata: insert\n\nevent: change\ndata: delete\n\n');
  });
});
