// What a release stored opens whole for ever, so no expectation here may ever change.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import * as rowkit from 'rowkit';
import { fromDirectory, migrator } from 'rowkit/migrate';
import { expect, test } from 'vitest';
import { openPool, postgres } from '../support/engines.ts';
import { tempDir } from '../support/temp-dir.ts';
import { VERSIONS, writeMigrations } from './migrations.ts';
import { storedValues } from './values.ts';

const values = storedValues(rowkit);
const read = (name: string) => readFileSync(new URL(`data/${name}`, import.meta.url));

async function openReleased(engine: string) {
  if (engine === 'postgres') {
    const db = await postgres.open();
    await db.script(read('postgres.sql').toString());
    return db;
  }
  const file = join(tempDir(), 'released');
  writeFileSync(file, gunzipSync(read(`${engine}.gz`)));
  return openPool(`${engine}:${file}`);
}

test.each(['sqlite', 'duckdb'])('%s reads every value that the release stored', async (engine) => {
  const db = await openReleased(engine);
  const rows = [...(await db.query('select * from stored'))];
  const expected = values.map(([, , , value]) => value);
  const found = rows.map((row) => values.map(([, type], i) => row.get(type, i)));
  expect(found).toEqual([expected, expected]);
});

test.each(['sqlite', 'duckdb'])('%s stores every value as the release did', async (engine) => {
  const db = await openReleased(engine);
  const row = values.map(([, , bound]) => bound);
  await db.exec(rowkit.sql`insert into stored values (${rowkit.sql.list(row)})`);
  await db.load('stored', [row]);
  const texts = values.map((_, i) => (engine === 'sqlite' ? `quote(v${i})` : `v${i}::varchar`));
  const [first, ...rest] = (await db.query(`select ${texts.join(', ')} from stored`)).toArrays();
  expect(rest).toEqual([first, first, first]);
});

test.each(['sqlite', 'duckdb', 'postgres'])(
  "%s carries on from the release's history",
  async (engine) => {
    const db = await openReleased(engine);
    const migrations = migrator(db, await fromDirectory(writeMigrations(tempDir())));
    await migrations.validate();
    expect(await migrations.status()).toMatchObject(
      VERSIONS.map((version) => ({ version, state: 'applied' })),
    );
    expect(await migrations.up()).toEqual([]);
    expect(await migrations.down()).toMatchObject([{ name: 'last' }]);
    expect(await migrations.up()).toMatchObject([{ name: 'last' }]);
  },
);
