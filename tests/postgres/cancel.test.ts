import { setImmediate } from 'node:timers/promises';
import { t } from 'rowkit';
import { open } from 'rowkit/postgres';
import { expect, inject, test } from 'vitest';
import { kindOf } from '../support/failure.ts';
import { backendOf, watchBackends } from './backends.ts';

const url = inject('postgresUrl');

test('a timeout stops the work on the server, and keeps the connection', async () => {
  const { applicationName, count } = await watchBackends();
  await using db = await open(url, { applicationName, size: 1 });
  const before = await backendOf(db);
  expect(await kindOf(db.exec('select pg_sleep(30)', [], { timeout: 100 }))).toBe('timeout');
  expect(await count("wait_event = 'PgSleep'")).toBe(0);
  expect(await backendOf(db)).toBe(before);
});

test('closing a pool cancels what still runs after its timeout', async () => {
  const { applicationName, sleeping, gone } = await watchBackends();
  const db = await open(url, { applicationName });
  const call = kindOf(db.exec('select pg_sleep(300)'));
  await sleeping();
  await db.close({ timeout: 1 });
  expect(await call).toBe('cancelled');
  await gone();
});

test("an abort just as a query finishes never hits the next caller's", async () => {
  await using db = await open(url, { size: 1 });
  for (let i = 0; i < 500; i++) {
    const controller = new AbortController();
    const first = db.one(t.int, 'select 1', [], { signal: controller.signal }).catch((e) => e.kind);
    const second = db.one(t.int, 'select 2 from pg_sleep(0.002)');
    for (let turns = i % 10; turns > 0; turns--) await setImmediate();
    controller.abort();
    expect([1, 'cancelled']).toContain(await first);
    expect(await second).toBe(2);
  }
});
