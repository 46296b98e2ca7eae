import { once } from 'node:events';
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import fc from 'fast-check';
import { sql, t } from 'rowkit';
import { open, type PostgresPool, type PostgresTx } from 'rowkit/postgres';
import { describe, expect, onTestFinished, test } from 'vitest';
import { postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { tempDir } from '../support/temp-dir.ts';
import { backendOf, eventually, watchBackends } from './backends.ts';

const INTO = 'copy a from stdin';
const ENDLESS = 'copy (select generate_series(1, 2000000000)) to stdout';
const never = new Promise<never>(() => {});

/** A pool of one connection, so that each later call shows that it was freed. */
async function openWithTable(options = {}) {
  const db = await open(await postgres.url(), { size: 1, ...options });
  onTestFinished(() => db.close({ timeout: 100 }));
  await db.exec('create table a (n int primary key, v text)');
  return db;
}

const count = (db: PostgresPool | PostgresTx) => db.one(t.int, 'select count(*) from a');

function* lines(from: number, to = Infinity) {
  for (let n = from; n <= to; n++) yield `${n}\tx\n`;
}

async function* stalling() {
  yield* lines(1, 20_000);
  await never;
}

describe('copyFrom', () => {
  test('stores the same however its data is cut, as strings or as bytes', async () => {
    const db = await openWithTable();
    const data = '1\té😀\n2\t\\N\n3\t😀😀\n';
    const cuts = fc.uniqueArray(fc.nat(data.length + 6), { maxLength: 8 });
    const property = fc.asyncProperty(cuts, fc.boolean(), async (at, asBytes) => {
      const whole = asBytes ? Buffer.from(data) : data;
      const edges = [0, ...at.sort((a, b) => a - b), Infinity];
      const chunks = edges.slice(1).map((end, i) => whole.slice(edges[i], end));
      expect(await db.copyFrom(INTO, chunks)).toBe(3);
      expect(await text(db.copyTo('copy (delete from a returning *) to stdout'))).toBe(data);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('refuses a string that its ENCODING would garble', async () => {
    const db = await openWithTable();
    for (const option of ["(format text, encoding 'latin1')", "with encoding 'WIN1252'"]) {
      expect(await kindOf(db.copyFrom(`${INTO} ${option}`, '1\té\n'))).toBe('bind');
    }
    await db.copyFrom(`${INTO} (encoding latin1)`, ['1\t', Uint8Array.of(0xe9), '\n']);
    await db.copyFrom(`${INTO} (encoding 'UTF-8')`, '2\té\n');
    await db.exec('alter table a rename v to encoding');
    await db.copyFrom('copy a (n, encoding) from stdin (format csv, force_null (encoding))', '3,é');
    expect(await db.all(t.text, 'select encoding from a')).toEqual(['é', 'é', 'é']);
  });

  test('takes one string, a file, a web stream, and the binary output of copyTo', async () => {
    const db = await openWithTable({ size: 2 });
    const file = join(tempDir(), 'a.csv');
    expect(await db.copyFrom(INTO, [...lines(1, 30_000)].join(''))).toBe(30_000);
    await pipeline(db.copyTo('copy a to stdout (format csv, header)'), createWriteStream(file));
    await db.script('create table b (like a)');
    const csv = sql`copy ${sql.name('b')} from stdin (format csv, header)`;
    expect(await db.copyFrom(csv, createReadStream(file))).toBe(30_000);
    expect(await db.copyFrom(csv, Readable.toWeb(createReadStream(file)))).toBe(30_000);
    const binary = db.copyTo('copy a to stdout (format binary)');
    expect(await db.copyFrom('copy b from stdin (format binary)', binary)).toBe(30_000);
    expect(await db.copyFrom(INTO, [])).toBe(0);
    expect(await db.one(t.int, 'select count(*) from b natural join a')).toBe(90_000);
  });

  test('that fails stores nothing, and frees its connection and its source', async () => {
    const db = await openWithTable();
    const backend = await backendOf(db);
    const cause = new Error('no more');
    function* throwing() {
      yield* lines(1, 20_000);
      throw cause;
    }
    await expect(db.copyFrom(INTO, throwing())).rejects.toBe(cause);
    const missing = createReadStream(join(tempDir(), 'none'));
    await expect(db.copyFrom(INTO, missing)).rejects.toMatchObject({ code: 'ENOENT' });
    const endless = Readable.from(
      (function* () {
        yield 'one\tx\n';
        yield* lines(1);
      })(),
    );
    expect(await failure(db.copyFrom(INTO, endless))).toMatchObject({ kind: 'data', sql: INTO });
    expect(endless.destroyed).toBe(true);
    const cases: [string, unknown, string][] = [
      [INTO, ['1\tx\n', '1\ty\n'], 'unique'],
      [INTO, ['1\tx\n', [2, 'y']], 'bind'],
      [INTO, ['1\t\ud83d'], 'bind'],
      [INTO, undefined, 'bind'],
      ['copy none from stdin', [], 'not-found'],
      ['copy a to stdout', [], 'unsupported'],
      ["copy a from '/dev/null'", [], 'unsupported'],
      ['insert into a values (1)', [], 'unsupported'],
      [`${INTO}; insert into a values (1)`, [], 'syntax'],
    ];
    for (const [statement, source, kind] of cases) {
      expect(await kindOf(db.copyFrom(statement, source as never)), statement).toBe(kind);
    }
    expect(await count(db)).toBe(0);
    expect(await backendOf(db)).toBe(backend);
  });

  test('is part of a transaction, which its failure dooms', async () => {
    const db = await openWithTable();
    await db.transaction(async (tx) => {
      await tx.exec('truncate a');
      expect(await tx.copyFrom(`${INTO} (freeze)`, lines(1, 3))).toBe(3);
      await kindOf(tx.transaction((inner) => inner.copyFrom(INTO, lines(1, 1))));
    });
    const doomed = db.transaction(async (tx) => {
      await tx.copyFrom(INTO, lines(4, 5));
      async function* asking() {
        yield String(await count(tx));
      }
      expect(await kindOf(tx.copyFrom(INTO, asking()))).toBe('busy');
    });
    expect(await kindOf(doomed)).toBe('rolled-back');
    expect(await count(db)).toBe(3);
  });

  test('sends what it has while its source waits, so that a bad row fails at once', async () => {
    const db = await openWithTable();
    async function* stalling() {
      yield 'x\ta\n';
      await never;
    }
    expect(await kindOf(db.copyFrom(INTO, stalling()))).toBe('data');
    expect(await count(db)).toBe(0);
  });

  test('stores all or nothing of a source that waits for the server after each chunk', async () => {
    const db = await openWithTable({ size: 2 });
    const PROGRESS = `select bytes_processed from pg_stat_progress_copy where relid = 'a'::regclass`;
    async function* waiting(error?: Error) {
      let sent = 0;
      for (const chunk of ['1\ta', '\n2\t', 'b'.repeat(200_000), '\n3\tc\n']) {
        yield chunk;
        sent += chunk.length;
        await expect.poll(() => db.one(t.int, PROGRESS), { interval: 5 }).toBe(sent);
      }
      if (error) throw error;
    }
    const error = new Error('the source broke');
    await expect(db.copyFrom(INTO, waiting(error))).rejects.toBe(error);
    expect(await count(db)).toBe(0);
    expect(await db.copyFrom(INTO, waiting())).toBe(3);
    expect(await db.all(t.int, 'select length(v) from a order by n')).toEqual([1, 200_000, 1]);
  });

  test('is stopped while it waits for its source', async () => {
    const backends = await watchBackends();
    const db = await openWithTable({ applicationName: backends.applicationName });
    expect(await kindOf(db.copyFrom(INTO, stalling(), { timeout: 200 }))).toBe('timeout');
    const waiting = () =>
      eventually(async () =>
        expect(await backends.count("state = 'active' and wait_event = 'ClientRead'")).toBe(1),
      );
    const controller = new AbortController();
    const aborted = kindOf(db.copyFrom(INTO, stalling(), { signal: controller.signal }));
    await waiting();
    controller.abort();
    expect(await aborted).toBe('cancelled');
    const killed = failure(db.copyFrom(INTO, stalling()));
    await waiting();
    await backends.kill();
    expect(await killed).toMatchObject({ kind: 'connection', outcomeUnknown: false });
    expect(await count(db)).toBe(0);
    const closed = failure(db.copyFrom(INTO, stalling()));
    await waiting();
    await db.close({ timeout: 1 });
    expect((await closed).outcomeUnknown).toBeFalsy();
  });

  test('reads no further than the server does, and is stopped while that waits', async () => {
    const db = await openWithTable({ size: 2 });
    await using holder = await db.acquire();
    await holder.script('begin; insert into a values (0)');
    let bytes = 0;
    function* source() {
      for (let n = 0; ; n++, bytes += 50_000) yield `${n}\t${'x'.repeat(50_000)}\n`;
    }
    expect(await kindOf(db.copyFrom(INTO, source(), { timeout: 300 }))).toBe('timeout');
    expect(bytes).toBeLessThan(30e6);
    await holder.exec('rollback');
    expect(await count(db)).toBe(0);
  });
});

describe('copyTo', () => {
  test('fails as its statement does, and refuses any other', async () => {
    const db = await openWithTable();
    const late = 'copy (select 1 / (9000 - i) from generate_series(1, 9000) i) to stdout';
    expect(await kindOf(text(db.copyTo(late)))).toBe('data');
    expect(await kindOf(text(db.copyTo(INTO)))).toBe('unsupported');
    expect(await kindOf(text(db.copyTo(sql`copy (select ${1}) to stdout`)))).toBe('bind');
    expect(await text(db.copyTo('copy a to stdout'))).toBe('');
    const doomed = db.transaction((tx) => kindOf(text(tx.copyTo(late))));
    expect(await kindOf(doomed)).toBe('rolled-back');
  });

  test('leaves the server waiting while it is not read, and ends at its timeout', async () => {
    const backends = await watchBackends();
    const db = await openWithTable({ applicationName: backends.applicationName });
    const unread = db.copyTo(ENDLESS);
    await once(unread, 'readable');
    await eventually(async () =>
      expect(await backends.count("wait_event = 'ClientWrite'")).toBe(1),
    );
    expect(unread.readableLength).toBeLessThan(2e6);
    await once(unread.destroy(), 'close');
    const overdue = db.copyTo(ENDLESS, { timeout: 200 });
    await once(overdue, 'readable');
    expect(await count(db)).toBe(0);
    expect(await kindOf(text(overdue))).toBe('timeout');
  });

  test('that is left early leaves its transaction usable, and completes a write', async () => {
    const db = await openWithTable();
    await db.transaction(async (tx) => {
      await tx.copyFrom(INTO, lines(1, 100_000));
      for await (const chunk of tx.copyTo(ENDLESS)) if (chunk) break;
      expect(await count(tx)).toBe(100_000);
    });
    const deleting = 'copy (delete from a returning n, repeat(v, 50)) to stdout';
    for await (const chunk of db.copyTo(deleting)) if (chunk) break;
    expect(await count(db)).toBe(0);
  });
});

test('COPY through another call names the calls for it', async () => {
  const db = await openWithTable();
  expect((await failure(db.exec(INTO))).message).toContain('copyFrom');
});

test('copyFrom keeps its timeout while a source yields only empty chunks', async () => {
  const db = await postgres.open();
  await db.exec('create table idle (n int)');
  function* nothing() {
    for (;;) yield '';
  }
  const error = await failure(db.copyFrom('copy idle from stdin', nothing(), { timeout: 50 }));
  expect(error.kind).toBe('timeout');
});
