import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { t } from 'rowkit';
import { connect, type Listener, listener, open } from 'rowkit/postgres';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { createDatabase } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { startProxy } from '../support/proxy.ts';
import { backendOf, eventually, watchBackends } from './backends.ts';

const url = inject('postgresUrl');
const RECONNECTED = { type: 'gap', reason: 'reconnected' };

/** A listener on a new channel, and a connection that sends to it directly. */
async function listening(target = url, options = {}) {
  const channel = randomUUID();
  const db = await connect(url);
  const events = await listener(target, options);
  onTestFinished(async () => void (await Promise.all([events.close(), db.close()])));
  await events.listen(channel);
  return { db, events, channel, send: (payload: string) => db.notify(channel, payload) };
}

async function take(events: Listener, count: number) {
  const taken = [];
  for await (const event of events) {
    if (taken.push(event.type === 'gap' ? event.reason : event.payload) === count) break;
  }
  return taken;
}

/** Listens to channels while the listener has no connection, and waits for its gap. */
async function duringOutage(
  proxy: Awaited<ReturnType<typeof startProxy>>,
  events: Listener,
  channels: string[],
) {
  proxy.admit('refuse');
  proxy.cut();
  for (const channel of channels) await events.listen(channel);
  proxy.admit('forward');
  expect(await events.next()).toEqual(RECONNECTED);
}

describe('a channel', () => {
  test('may be named after any keyword, also during an outage', async () => {
    const target = await createDatabase();
    await using db = await connect(target);
    await using proxy = await startProxy(target);
    await using events = await listener(proxy.url);
    const words = await db.all(t.text, 'select word from pg_get_keywords()');
    for (const word of words.slice(0, 250)) await events.listen(word);
    await duringOutage(proxy, events, words.slice(250));
    await db.exec('select pg_notify(word, word) from unnest($1::text[]) word', [words]);
    expect(await take(events, words.length)).toEqual(words);
    await events.unlisten('window');
  });

  test('that the server refuses costs the others nothing', async () => {
    const target = await createDatabase("encoding 'LATIN1' locale 'C' template template0");
    await using db = await connect(target);
    await using proxy = await startProxy(target);
    const warnings: Error[] = [];
    await using events = await listener(proxy.url, { onWarning: (w) => warnings.push(w) });
    await events.listen('first');
    for (let i = 0; i < 2; i++) expect(await kindOf(events.listen('😀'))).toBe('data');
    await db.notify('first', 'no gap');
    expect(await take(events, 1)).toEqual(['no gap']);
    await duringOutage(proxy, events, ['😀', 'last']);
    await db.notify('last', 'heard');
    expect(await take(events, 1)).toEqual(['heard']);
    expect(warnings).toMatchObject([{ message: expect.stringContaining('"😀"') }]);
  });
});

describe('a notification', () => {
  test('arrives on a channel of any name', async () => {
    await using db = await connect(await createDatabase());
    await using events = await db.listener();
    const names = ['orderPaid', 'a"b', 'error', 'newListener', '__proto__', 'select', '*'];
    const channels = [...names, 'a; b --', `${'é'.repeat(31)}x`];
    await Promise.all(channels.map((channel) => events.listen(channel)));
    await db.notify('orderpaid', 'not this one');
    const processId = await backendOf(db);
    for (const channel of channels) {
      await db.notify(channel);
      expect(await events.next()).toEqual({
        type: 'notification',
        channel,
        payload: '',
        processId,
      });
    }
  });

  test('keeps its payload', async () => {
    const { events, send } = await listening();
    const payloads = ['plain text', '', '{"a":1}', "it's \\", '\ufeff😀', 'x'.repeat(7999)];
    for (const payload of payloads) await send(payload);
    expect(await take(events, payloads.length)).toEqual(payloads);
  });

  test('that cannot be sent exactly is refused', async () => {
    const { db, events, send } = await listening();
    expect(await kindOf(send('é'.repeat(4000)))).toBe('limit');
    for (const bad of ['a\0b', '\ud800', { a: 1 }, null])
      expect(await kindOf(send(bad))).toBe('bind');
    for (const use of [(name) => db.notify(name), (name) => events.listen(name)]) {
      expect(await kindOf(use('é'.repeat(32)))).toBe('limit');
      for (const bad of ['', 'a\0', undefined]) expect(await kindOf(use(bad))).toBe('bind');
    }
  });

  test('from a transaction arrives at its commit, or never', async () => {
    const { events, channel, send } = await listening();
    await using db = await open(url);
    const abandoned = db.transaction(async (tx) => {
      await tx.notify(channel, 'rolled back');
      throw new Error('no');
    });
    await expect(abandoned).rejects.toThrow('no');
    await db.transaction(async (tx) => {
      await tx.notify(channel, 'committed');
      await send('meanwhile');
    });
    expect(await take(events, 2)).toEqual(['meanwhile', 'committed']);
  });

  test('follows listen and unlisten in the order that they were called', async () => {
    const { db, events, channel, send } = await listening();
    const other = randomUUID();
    void events.listen(other);
    void events.unlisten(other);
    void events.unlisten(channel);
    await events.listen(other);
    await send('unheard');
    await db.notify(other, 'heard');
    expect(await take(events, 1)).toEqual(['heard']);
  });
});

describe('a gap', () => {
  test('follows a killed backend, once every channel is listened to again', async () => {
    const { applicationName, kill } = await watchBackends();
    const { events, send } = await listening(url, { applicationName });
    for (const payload of ['once', 'twice']) {
      await kill();
      expect(await events.next()).toEqual(RECONNECTED);
      await send(payload);
      expect(await events.next()).toMatchObject({ payload });
    }
  });

  test('follows a silent network, which the heartbeat finds', async () => {
    await using proxy = await startProxy(url);
    const { events, send } = await listening(proxy.url, { heartbeat: 50 });
    proxy.silence();
    await send('lost');
    expect(await events.next()).toEqual(RECONNECTED);
    await send('after');
    expect(await events.next()).toMatchObject({ payload: 'after' });
  });

  test('covers a channel that was added during an outage, or as it began', async () => {
    await using proxy = await startProxy(url);
    const { db, events, channel } = await listening(proxy.url);
    const added = [randomUUID(), randomUUID()];
    proxy.admit('refuse');
    void proxy.cutBefore('LISTEN');
    for (const name of added) await events.listen(name);
    await eventually(() => expect(proxy.accepted()).toBeGreaterThan(2));
    // The first connection to get through drops again halfway through its channels.
    void proxy.cutAfter(added[0]);
    proxy.admit('forward');
    expect(await events.next()).toEqual(RECONNECTED);
    for (const name of [channel, ...added]) await db.notify(name, name);
    expect(await take(events, 3)).toEqual([channel, ...added]);
  });

  test('stands for all that a slow consumer missed', async () => {
    const { db, events, channel, send } = await listening(url, { maxQueued: 3 });
    await db.exec('select pg_notify($1, i::text) from generate_series(1, 5000) i', [channel]);
    // The server sends what is pending before it finishes answering.
    for (let i = 0; i < 2; i++) await events.listen(randomUUID());
    expect(await take(events, 4)).toEqual(['1', '2', '3', 'overflow']);
    await send('after');
    expect(await take(events, 1)).toEqual(['after']);
  });
});

describe('a listener', () => {
  test('with reconnect: false delivers what it has, and then throws', async () => {
    const { applicationName, kill } = await watchBackends();
    const { events, send } = await listening(url, { applicationName, reconnect: false });
    await send('last');
    await events.listen(randomUUID());
    await kill();
    expect(await take(events, 1)).toEqual(['last']);
    expect(await failure(take(events, 1))).toMatchObject({ kind: 'connection', code: '57P01' });
    expect(await kindOf(events.listen('more'))).toBe('connection');
  });

  test('warns once while its login is refused, and recovers', async () => {
    const { applicationName, kill } = await watchBackends();
    const warnings: Error[] = [];
    const right = decodeURIComponent(new URL(url).password);
    const passwords = [right, 'wrong', 'wrong'];
    const { events } = await listening(url, {
      applicationName,
      password: () => passwords.shift() ?? right,
      onWarning: (warning) => warnings.push(warning),
    });
    await kill();
    expect(await events.next()).toEqual(RECONNECTED);
    expect(warnings).toMatchObject([{ kind: 'denied' }]);
  });

  test('outlasts a login, or a blocked event loop, that takes many heartbeats', async () => {
    const password = () => setTimeout(1100, decodeURIComponent(new URL(url).password));
    const { events, send } = await listening(url, { heartbeat: 10, password });
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
    await send('still here');
    expect(await take(events, 1)).toEqual(['still here']);
  });

  test('fails at once if it cannot start', async () => {
    await using proxy = await startProxy(url);
    proxy.admit('refuse');
    expect(await kindOf(listener(proxy.url))).toBe('connection');
    expect(await kindOf(listener(url, { database: randomUUID() }))).toBe('not-found');
    expect(await kindOf(listener(url, { maxQueued: 0 }))).toBe('config');
    await using pooled = await open(url, { pooler: true });
    expect(await kindOf(pooled.listener())).toBe('unsupported');
  });

  test('takes no place in its pool, and is closed with it', async () => {
    const { applicationName, gone } = await watchBackends();
    const db = await open(url, { applicationName, size: 1 });
    const events = await db.transaction((tx) => tx.listener());
    const conn = await db.acquire();
    const loops = [take(events, 1), take(await conn.listener(), 1), take(await db.listener(), 1)];
    await conn.release();
    expect(await kindOf(conn.listener())).toBe('closed');
    const opening = db.listener().then(
      (late) => late.next(),
      () => null,
    );
    await db.close();
    expect(await Promise.all([...loops, opening])).toEqual([[], [], [], null]);
    expect([await kindOf(events.listen('a')), await kindOf(db.listener())]).toEqual([
      'closed',
      'closed',
    ]);
    await gone();
  });

  test.each(['refuse', 'ignore'] as const)(
    'that is closed while the server is down (%s) lets the process exit',
    async (how) => {
      await using proxy = await startProxy(url);
      const { child, done, printed } = startScript(`
        import { listener } from 'rowkit/postgres';
        const events = await listener(${JSON.stringify(proxy.url)}, { connectTimeout: 0 });
        await events.listen('a');
        process.stdin.on('end', () => events.close()).resume();
        console.log('listening');
        for await (const event of events) console.log(event);
        console.log('ended');`);
      await printed('listening');
      proxy.admit(how);
      proxy.cut();
      await eventually(() => expect(proxy.accepted()).toBeGreaterThan(1));
      child.stdin.end();
      expect(await done).toMatchObject({ code: 0, stdout: 'listening\nended\n', stderr: '' });
    },
  );
});
