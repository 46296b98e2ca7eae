import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { t } from 'rowkit';
import { connect, open } from 'rowkit/duckdb';
import { describe, expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { failure } from '../support/failure.ts';
import { newFile } from './database.ts';

const SIZE_LIMIT = ['bash', '-c', 'ulimit -f 3000 && exec "$@"', 'bash'];

async function fileWithOneRow() {
  const file = newFile();
  await using conn = await connect(file);
  await conn.exec("create table t as select 0 as id, 'first' as body");
  return file;
}

async function idsIn(file: string) {
  await using conn = await connect(file);
  return await conn.all(t.int, 'select distinct id from t order by id');
}

const prelude = (file: string) => `
  import { open } from 'rowkit/duckdb';
  const file = ${JSON.stringify(file)};
  const outcome = (call) => call.then(() => 'ok', ({ kind, message }) => ({ kind, message }));`;

describe('a duckdb file', () => {
  test('at its size limit fails the write clearly, keeps what was stored, and goes on', async () => {
    const file = await fileWithOneRow();
    const script = `${prelude(file)}
      import { randomBytes } from 'node:crypto';
      const db = await open(file);
      const rows = (id, count) => Array.from({ length: count }, () => [id, randomBytes(500).toString('hex')]);
      const outcomes = [
        await outcome(db.exec('insert into t values (1, $1)', ['small'])),
        await outcome(db.exec('insert into t select 2, md5(i::text) from range(1000000) r(i)')),
        await outcome(db.load('t', rows(3, 8000))),
        await outcome(db.transaction((tx) => tx.exec('insert into t values (4, $1)', [randomBytes(4e6).toString('hex')]))),
        await outcome(db.exec('insert into t values (5, $1)', ['small'])),
      ];
      await db.close();
      console.log(JSON.stringify(outcomes));`;
    const { stdout, stderr } = await startScript(script, { wrapper: SIZE_LIMIT }).done;
    expect(stderr).toBe('');
    const full = { kind: 'other', message: expect.stringContaining('File too large') };
    expect(JSON.parse(stdout)).toEqual(['ok', full, full, full, 'ok']);
    expect(await idsIn(file)).toEqual([0, 1, 5]);
  });

  test('whose checkpoint fails is opened again, and no stored write is reported as lost', async () => {
    const file = await fileWithOneRow();
    const script = `${prelude(file)}
      import { randomBytes } from 'node:crypto';
      const db = await open(file, { settings: { checkpoint_threshold: '500KB' } });
      const held = await db.acquire();
      const insert = (on, id) => on.exec('insert into t values ($1, $2)', [id, randomBytes(450_000).toString('base64')]);
      const outcomes = [];
      for (let id = 1; id <= 6; id++) outcomes.push(await outcome(db.transaction((tx) => insert(tx, id))));
      outcomes.push(await insert(db, 7).catch((error) => error.outcomeUnknown));
      outcomes.push((await outcome(held.query('select 1'))).kind);
      await held.release();
      await db.close();
      console.log(JSON.stringify(outcomes));`;
    const { stdout } = await startScript(script, { wrapper: SIZE_LIMIT }).done;
    expect(JSON.parse(stdout)).toEqual([...Array(6).fill('ok'), true, 'connection']);
    expect(await idsIn(file)).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
  });

  test('that may not be written opens only read-only', async () => {
    const file = await fileWithOneRow();
    chmodSync(file, 0o444);
    chmodSync(dirname(file), 0o755);
    const script = `${prelude(file)}
      // File modes do not bind root.
      if (process.getuid() === 0) process.setuid(65534);
      const refused = await outcome(open(file));
      const db = await open(file, { accessMode: 'read-only' });
      console.log(JSON.stringify([refused, (await db.query('select id from t')).toArrays()]));`;
    const { stdout } = await startScript(script).done;
    const denied = { kind: 'denied', message: expect.stringContaining('Permission denied') };
    expect(JSON.parse(stdout)).toEqual([denied, [[0]]]);
  });

  test.each([
    ['text', 'These are not the bytes of a database.\n'.repeat(500)],
    ['nothing', ''],
  ])('that holds %s is refused and left alone', async (_, content) => {
    const file = newFile();
    writeFileSync(file, content);
    const error = await failure(open(file));
    expect(error.kind).toBe('connection');
    expect(error.message).toMatch('not a valid DuckDB database');
    expect(readFileSync(file, 'utf8')).toBe(content);
  });

  test('that another process holds is busy until that one is gone', async () => {
    const file = await fileWithOneRow();
    const holder = startScript(`${prelude(file)}
      const db = await open(file);
      await db.exec("insert into t values (1, 'other')");
      console.log('holding');
      process.stdin.resume();`);
    await holder.printed('holding');
    for (const accessMode of ['automatic', 'read-only'] as const) {
      const error = await failure(open(file, { accessMode }));
      expect(error).toMatchObject({ kind: 'busy', message: expect.stringContaining('lock') });
    }
    await holder.kill();
    expect(await idsIn(file)).toEqual([0, 1]);
  });
});
