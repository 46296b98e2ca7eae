import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import type pg from 'pg';
import { connect, DbError } from 'rowkit';
import { expect, onTestFinished, test } from 'vitest';
import { Framer } from '../../packages/postgres/src/wire/framer.ts';
import { takeOver } from '../../packages/postgres/src/pg-internals/take-over.ts';
import { postgres } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import { watched } from './session-support.ts';

const NOISY = `create function noisy(i int) returns int as $$
  begin raise notice 'row %', i using hint = 'é'; return i; end $$ language plpgsql`;
const MIXED = `select noisy(i), i * 4000000000, i / 3.0::float8, repeat('é', i * 9), nullif(i, 2) = 1,
  to_timestamp(i), i / 7.0, array[[i], [null::int]], array[i / 2.0], jsonb_build_array(i),
  int4send(i), make_interval(i), date '2020-01-01' + i from generate_series(1, 3) i`;
const RECORDS = 'select row(noisy(i), i / 7.0, array[row(i)]) from generate_series(1, 3) i';

test('replies cut into single bytes, with notices between the rows, give the same rows', async () => {
  const notices: unknown[] = [];
  const { conn, proxy } = await watched(await postgres.url(), {
    onNotice: notices.push.bind(notices),
  });
  await conn.exec(NOISY);
  const whole = (await conn.query(MIXED)).toArrays();
  proxy.splitReplies(1);
  expect((await conn.query(MIXED)).toArrays()).toEqual(whole);
  const streamed = [];
  for await (const row of conn.stream(MIXED)) streamed.push(row.toArray());
  expect(streamed).toEqual(whole);
  expect(notices).toHaveLength(9);
  expect(notices[1]).toMatchObject({ message: 'row 2', severity: 'NOTICE', hint: 'é' });
});

test('an onNotice that throws, and a notification, disturb no call', async () => {
  const warnings: unknown[] = [];
  const onNotice = () => expect.unreachable('from onNotice');
  const { conn } = await watched(await postgres.url(), {
    onNotice,
    onWarning: warnings.push.bind(warnings),
  });
  await conn.script(`${NOISY}; listen wire; notify wire`);
  expect((await conn.query('select noisy(1)')).toArrays()).toEqual([[1]]);
  expect(String(warnings)).toContain('from onNotice');
});

test('a pg that holds its socket otherwise is refused at once', async () => {
  expect(await kindOf(() => takeOver({ on() {} } as unknown as pg.Client))).toBe('config');
});

test('a length alone allocates nothing', () => {
  const framer = new Framer({ receive: () => expect.unreachable() });
  const before = process.memoryUsage().arrayBuffers;
  framer.push(Buffer.from('D\x3f\xff\xff\xffsome', 'latin1'));
  framer.push(Buffer.from('more'));
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e6);
});

/** Records a real server's replies to a query, and plays them back, as given, on a loopback port. */
async function recorded(sql: string) {
  const { conn, proxy } = await watched(await postgres.url());
  await conn.exec(NOISY);
  const turns: Buffer[][] = [];
  proxy.tap(
    (chunk, direction) =>
      void (direction === 'request' ? turns.push([]) : turns.at(-1)!.push(chunk)),
  );
  const rows = (await conn.query(sql)).toArrays();
  const replies = turns.map((chunks) => Buffer.concat(chunks));

  const login = Buffer.from('R\0\0\0\x08\0\0\0\0K\0\0\0\x0c\0\0\0\x01\0\0\0\x01Z\0\0\0\x05I');
  let script: Buffer[][] = [];
  const server = createServer({ noDelay: true }, (socket) => {
    const left = [[login], ...script];
    let played = Promise.resolve();
    socket.on('error', () => {});
    socket.on('data', () => {
      played = played.then(async () => {
        for (const piece of left.shift() ?? []) {
          socket.write(piece);
          await setImmediate();
          await setImmediate();
        }
        if (left.length === 0) socket.end();
      });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const url = `postgres://u@127.0.0.1:${(server.address() as AddressInfo).port}/db?sslmode=disable`;

  async function play(pieces: Buffer[][]) {
    script = pieces;
    await using client = await connect(url);
    return (await client.query(sql)).toArrays();
  }
  return { rows, replies, play };
}

test.each([MIXED, RECORDS])(
  'real replies cut at random places give the same rows %#',
  async (sql) => {
    const { rows, replies, play } = await recorded(sql);
    const property = fc.asyncProperty(
      fc.array(fc.nat(), { maxLength: 30, size: 'max' }),
      async (cuts) => {
        const pieces = replies.map((reply) => {
          const ends = [...cuts.map((cut) => cut % reply.length), reply.length].sort(
            (a, b) => a - b,
          );
          return ends.map((end, i) => reply.subarray(ends[i - 1] ?? 0, end));
        });
        expect(await play(pieces)).toEqual(rows);
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 60 });
  },
);

test.each([MIXED, RECORDS])(
  'damaged replies give rows or an error, and nothing worse %#',
  async (sql) => {
    const { replies, play } = await recorded(sql);
    const bytes = fc.oneof(
      fc.uint8Array({ maxLength: 4 }),
      fc.constantFrom(
        [255, 255, 255, 255],
        [127, 255, 255, 255],
        [63, 255, 255, 255],
        [0, 0, 0, 0],
      ),
    );
    const damage = fc.record({
      turn: fc.nat(replies.length - 1),
      at: fc.noBias(fc.nat()),
      bytes,
      shifts: fc.nat(5),
    });
    const before = process.memoryUsage().arrayBuffers;
    let errors = 0;
    const property = fc.asyncProperty(damage, async ({ turn, at, bytes, shifts }) => {
      const reply = replies[turn]!;
      const start = at % reply.length;
      const rest = reply.subarray(start + (shifts === 0 ? 1 : bytes.length));
      const broken = Buffer.concat([reply.subarray(0, start), Buffer.from(bytes), rest]);
      const pieces = replies.map((whole, i) => [i === turn ? broken : whole]);
      // A message that is made longer never ends, so the server hangs up after it, as a broken one would.
      const outcome = await play(isFramed(broken) ? pieces : pieces.slice(0, turn + 1)).catch(
        (e) => e,
      );
      if (!Array.isArray(outcome)) expect(outcome, String(++errors)).toBeInstanceOf(DbError);
      expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(200e6);
    });
    await fc.assert(property, {
      seed: 4,
      numRuns: 300,
    });
    expect(errors).toBeGreaterThan(100);
  },
);

/** Whether the bytes are whole messages, of which the last says that the server is ready. */
function isFramed(bytes: Buffer) {
  let at = 0;
  while (at + 6 < bytes.length && bytes.readInt32BE(at + 1) >= 4)
    at += 1 + bytes.readInt32BE(at + 1);
  return bytes.subarray(at).equals(Buffer.from('Z\0\0\0\x05I'));
}
