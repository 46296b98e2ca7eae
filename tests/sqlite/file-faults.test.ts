import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { t } from 'rowkit';
import { expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { openPool, sqlite } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';
import { tempDir } from '../support/temp-dir.ts';

async function fileWithOneItem(pragmas = {}) {
  const dir = tempDir();
  const path = join(dir, 'app.db');
  const db = await openPool(path, { pragmas });
  await db.script(
    'create table items (id integer primary key, name text); insert into items (id) values (1)',
  );
  await db.close();
  return { dir, path };
}

test('a full database fails the whole transaction, and keeps what it had', async () => {
  const db = await openItems(sqlite, { pragmas: { max_page_count: 20 } });
  await insert(db, 1);
  const error = await failure(
    db.transaction(async (tx) => {
      await insert(tx, 2);
      await failure(tx.exec('insert into items values (3, $1)', ['x'.repeat(1_000_000)]));
    }),
  );
  expect(error).toMatchObject({ kind: 'rolled-back', message: expect.stringContaining('full') });
  await insert(db, 4);
  expect(await ids(db)).toEqual([1, 4]);
});

test('a file size limit is named, and keeps what it had', async () => {
  const { path } = await fileWithOneItem();
  const script = `
    import { open } from 'rowkit';
    const db = await open(${JSON.stringify(path)});
    const rows = Array.from({ length: 50_000 }, (_, i) => [i + 2, 'x'.repeat(1000)]);
    await db.load('items', rows).catch((error) => console.log(error.message));
    await db.exec('insert into items (id) values (2)');`;
  const wrapper = ['sh', '-c', 'ulimit -f 4000; exec "$@"', 'sh'];
  const { code, stdout } = await startScript(script, { wrapper }).done;
  expect([code, stdout]).toEqual([0, expect.stringContaining('size limit')]);
  const db = await openPool(path);
  expect([await ids(db), await db.pragma(t.text, 'integrity_check')]).toEqual([[1, 2], 'ok']);
});

test.each(['wal', 'delete'])('a read-only file in %s mode refuses writes', async (journal_mode) => {
  const { dir, path } = await fileWithOneItem({ journal_mode });
  chmodSync(dir, 0o777);
  chmodSync(path, 0o444);
  const { stdout, stderr } = await startScript(`
    import { open } from 'rowkit/sqlite';
    await open(':memory:');
    // Root may write to anything.
    if (process.getuid() === 0) process.setuid('nobody');
    const db = await open(${JSON.stringify(path)});
    await db.exec('delete from items').catch((error) => console.log(error.kind));
    console.log((await db.query('select * from items')).count);`).done;
  expect({ stdout, stderr }).toEqual({ stdout: 'denied\n1\n', stderr: '' });
});
