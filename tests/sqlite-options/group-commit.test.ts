// Watches a process with strace, which also makes its syncs slow or has them fail.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { tempDir } from '../support/temp-dir.ts';

/** A system call. `began` and `ended` are places in the one order of all threads' calls. */
interface Call {
  readonly thread: string;
  readonly name: string;
  readonly file: string;
  readonly text: string;
  /** What it wrote. */
  readonly data: Buffer;
  readonly began: number;
  ended: number;
}

function readTrace(path: string) {
  const calls: Call[] = [];
  const unfinished = new Map<string, Call>();
  for (const [at, text] of readFileSync(path, 'utf8').split('\n').entries()) {
    const [, resumed] = /^(\d+) +<\.\.\. \w+ resumed>/.exec(text) ?? [];
    if (resumed) unfinished.get(resumed)!.ended = at;
    const [, thread, name, file] = /^(\d+) +(\w+)\(\d+<(.*?)>[,) ]/.exec(text) ?? [];
    if (!thread) continue;
    const ended = text.endsWith('<unfinished ...>') ? Infinity : at;
    const hex = /"((?:\\x\w\w)+)"/.exec(text)?.[1]?.replaceAll('\\x', '');
    const data = hex ? Buffer.from(hex, 'hex') : Buffer.from(/"(.*)"/.exec(text)?.[1] ?? '');
    calls.push({ thread, name, file, text, data, began: at, ended });
    unfinished.set(thread, calls.at(-1)!);
  }
  return calls;
}

/** Runs `body` with a pool `db`. Its `say` makes a system call that shows in the trace. */
async function traced(options: object, inject: string, body: string) {
  const dir = tempDir();
  const [file, trace] = [join(dir, 'test.db'), join(dir, 'trace')];
  const source = `import { openSync, writeSync } from 'node:fs';
    import { open, sql, t } from 'rowkit/sqlite';
    const said = openSync(${JSON.stringify(join(dir, 'said'))}, 'w');
    const say = (text) => writeSync(said, text);
    const reopen = () => open(${JSON.stringify(file)}, ${JSON.stringify(options)});
    const db = await reopen();
    ${body}
    await db.close();`;
  const watched = 'trace=pwrite64,write,fsync,fdatasync,ftruncate';
  const wrapper = ['strace', '-fyx', '--seccomp-bpf', '-s4096', '-o', trace];
  wrapper.push('-e', watched, '-e', `inject=fdatasync:${inject}`);
  // strace counts each thread's calls apart.
  const env = { UV_THREADPOOL_SIZE: '1' };
  const { code, stdout, stderr } = await startScript(source, { wrapper, env }).done;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return { file, calls: readTrace(trace), stdout };
}

/** A frame is a header and then a page. Bytes 4 to 7 of the header are 0, except in a commit's last. */
function isCommitHeader({ data }: Call) {
  return data.length === 24 && data.readUInt32BE(4) !== 0;
}

const CALLERS = 32;
const ROUNDS = 12;
/** Each caller stores rows that are easy to find in a page, by every way that there is to commit. */
const WRITES = `
  await db.exec('create table notes (mark text)');
  const insert = (mark) => sql\`insert into notes values (\${mark})\`;
  const onConn = async (work) => {
    const conn = await db.acquire();
    await work(conn).finally(() => conn.release());
  };
  const ways = [
    (mark) => db.transaction((tx) => tx.exec(insert(mark))),
    (mark) => db.load('notes', [[mark]]),
    (mark) => db.batch([insert(mark)]),
    (mark) => db.script(\`insert into notes values ('\${mark}')\`),
    (mark) => db.script(\`begin; insert into notes values ('\${mark}'); commit\`),
    (mark) => onConn((conn) => conn.exec(insert(mark))),
    (mark) => onConn((conn) => conn.script(\`savepoint a; insert into notes values ('\${mark}'); release a\`)),
    async (mark) => { for await (const row of db.stream(sql\`\${insert(mark)} returning 1\`)) say(mark); },
    (mark) => db.one(t.int, sql\`with one as (select 1) \${insert(mark)} returning 1\`),
  ];
  await Promise.all(Array.from({ length: ${CALLERS} }, async (_, caller) => {
    for (let round = 0; round < ${ROUNDS}; round++) {
      const mark = \`[mark \${caller} \${round}]\`;
      await (ways[caller]?.(mark) ?? db.exec(insert(mark)));
      say(mark);
      if (caller === 20 && round % 4 === 3) await db.exec('pragma wal_checkpoint(truncate)');
    }
  }));`;

describe.each([{ groupCommit: true }, { groupCommit: true, workers: true }])(
  'with %o',
  (options) => {
    test('no write is answered before a sync that began after its commit', async () => {
      const pragmas = { wal_autocheckpoint: 40 };
      const { file, calls } = await traced({ ...options, pragmas }, 'delay_enter=10000', WRITES);
      const on = (path: string, ...names: string[]) =>
        calls.filter((call) => call.file === path && names.includes(call.name));
      const [logWrites, fileWrites] = [on(`${file}-wal`, 'pwrite64'), on(file, 'pwrite64')];
      const logSyncs = on(`${file}-wal`, 'fdatasync', 'fsync');
      const syncedBetween = (syncs: Call[], after: Call, before: Call) =>
        syncs.some(({ began, ended }) => began > after.ended && ended < before.began);

      const answers = calls.filter((call) => call.file.endsWith('/said'));
      // A page is filled from its end, so its first mark is its newest.
      const markOf = ({ data }: Call) => /\[mark \d+ \d+\]/.exec(data.toString('latin1'))![0];
      expect(new Set(answers.map(markOf)).size).toBe(CALLERS * ROUNDS);
      const shared = on(`${file}-wal`, 'fdatasync');
      for (const answer of answers) {
        const mark = markOf(answer);
        const first = logWrites.findIndex(({ data }) => data.includes(mark));
        const header = logWrites.findIndex((call, i) => i >= first - 1 && isCommitHeader(call));
        expect(syncedBetween(shared, logWrites[header + 1], answer), mark).toBe(true);
      }
      expect(shared.length).toBeLessThan(CALLERS * ROUNDS * 0.75);
      expect(shared.filter(({ thread }) => thread === answers[0].thread)).toEqual([]);

      // A checkpoint copies only what is synced, and the log is reused only once the copy is synced.
      const copies = fileWrites.filter(({ began }) => began > logWrites[0].began);
      for (const copy of copies.filter(({ data }) => data.includes('[mark'))) {
        const newest = logWrites.find(({ data }) => data.includes(markOf(copy)))!;
        expect(syncedBetween(logSyncs, newest, copy)).toBe(true);
      }
      const restarts = logWrites.filter(({ text }) => /, 32, 0\b/.test(text)).slice(1);
      const truncations = on(`${file}-wal`, 'ftruncate');
      expect(restarts.length).toBeGreaterThan(5);
      expect(truncations.length).toBeGreaterThan(0);
      for (const reuse of [...restarts, ...truncations]) {
        const copy = copies.findLast(({ began }) => began < reuse.began)!;
        expect(syncedBetween(on(file, 'fdatasync', 'fsync'), copy, reuse)).toBe(true);
      }
    });

    test('a failed sync leaves the outcome unknown, and nothing more is written', async () => {
      const body = `
      await db.exec('create table notes (n integer)');
      const outcome = (call) => call.then(() => 'stored', (error) => [error.code, error.outcomeUnknown === true]);
      const insert = (on) => on.exec('insert into notes values (1)');
      const count = (on) => on.one(t.int, 'select count(*) from notes');
      const seen = { failed: await Promise.all([insert(db), db.transaction(insert)].map(outcome)) };
      const before = await count(db);
      seen.later = [];
      for (const call of [insert, (on) => on.transaction(insert), (on) => on.load('notes', [[1]])])
        seen.later.push(await outcome(call(db)));
      seen.added = (await count(db)) - before;
      await db.close();
      const again = await reopen();
      seen.reopened = await outcome(insert(again));
      await again.close();
      console.log(JSON.stringify(seen));`;
      const { stdout } = await traced(
        { ...options, eager: 2 },
        'error=EIO:when=2:delay_enter=300000',
        body,
      );
      const failure = (unknown: boolean) => ['SQLITE_IOERR_FSYNC', unknown];
      expect(JSON.parse(stdout)).toEqual({
        failed: [failure(true), failure(true)],
        later: [failure(false), failure(false), failure(false)],
        added: 0,
        reopened: 'stored',
      });
    });
  },
);
