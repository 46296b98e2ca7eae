import { createHash } from 'node:crypto';
import { t, type Pool } from 'rowkit';
import { fromDirectory, fromScripts, migrator, type MigratorOptions } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { createDatabase, engines, openPool, sqlite } from '../support/engines.ts';
import { folderOf, refusal, startCommand, statesOf, tablesOf, versionsOf } from './fixtures.ts';
import { APPLIED, LAYOUTS, type Layout } from './layouts.ts';

const cents = (db: Pool) => db.one(t.int, 'select cents from prices');
const layoutOf = (name: string) => LAYOUTS.find(({ tool }) => tool === name)!;

/** Makes the database what the tool would have left after two migrations. */
async function leftBy(db: Pool, { files, history }: Layout, options?: MigratorOptions) {
  const bytes = (hex: string) =>
    ({ sqlite: `x'${hex}'`, duckdb: `unhex('${hex}')`, postgres: `'\\x${hex}'` })[db.engine];
  await db.script(APPLIED + history(bytes, db.engine === 'postgres' ? 'bytea' : 'blob'));
  return migrator(db, await fromDirectory(folderOf(files)), options);
}

describe.each(engines)('on $name', (engine) => {
  test("each tool's database is taken over, and carried on with", async () => {
    const db = await engine.open();
    for (const layout of LAYOUTS) {
      const { tool, table, baseline, noDown } = layout;
      const migrations = await leftBy(db, layout);
      const first = versionsOf(await migrations.status()).slice(0, 2);
      const rows = async () => (await db.query(`select * from ${table}`)).toArrays();
      const before = await rows();
      const remedy = baseline ? `baseline ${baseline}` : 'adopt';
      expect((await refusal(migrations.up())).message, tool).toMatch(
        new RegExp(`${table}.* ${tool} .*migrate ${remedy}`),
      );
      if (baseline) {
        expect((await refusal(migrations.adopt())).message, tool).toContain(remedy);
        expect(versionsOf(await migrations.baseline(baseline)), tool).toEqual(first);
      } else {
        const adopted = await migrations.adopt();
        expect(adopted, tool).toMatchObject(first.map((version) => ({ version, tool })));
      }
      expect(await migrations.up(), tool).toHaveLength(1);
      expect(await cents(db), tool).toBe(500);

      // Where a down starts is the same on every engine, as sections.test.ts shows.
      if (!noDown && (engine === sqlite || layout === LAYOUTS[0])) {
        await migrations.down({ count: 3 });
        expect(await tablesOf(db), tool).not.toContain('prices');
        // The other history is now untrue, and must count for nothing.
        expect(await migrations.adopt(), tool).toEqual([]);
        expect(await migrations.up(), tool).toHaveLength(3);
        expect(await cents(db), tool).toBe(500);
      }
      expect(await rows(), tool).toEqual(before);
      for (const name of await tablesOf(db)) await db.script(`drop table ${name}`);
    }
  });

  test('a dry run writes nothing, and a second run finds nothing to do', async () => {
    const db = await engine.open();
    const migrations = await leftBy(db, layoutOf('dbmate'));
    expect(versionsOf(await migrations.adopt({ dryRun: true }))).toEqual([1n, 2n]);
    expect(versionsOf(await migrations.baseline(3, { dryRun: true }))).toEqual([1n, 2n, 3n]);
    expect((await refusal(migrations.validate())).reason).toBe('not-adopted');
    expect((await refusal(migrations.baseline(4))).reason).toBe('unknown');
    expect(await tablesOf(db)).toEqual(['prices', 'schema_migrations']);
    const both = await Promise.all([migrations.adopt(), migrations.adopt()]);
    expect(versionsOf(both.flat())).toEqual([1n, 2n]);
    expect(versionsOf(await migrations.baseline('3'))).toEqual([3n]);
  });

  test("a migration that names the old tool's table works after adopt, and else says why not", async () => {
    const layout = layoutOf('sqlx');
    const files = {
      ...layout.files,
      '4_tidy.sql': 'delete from _sqlx_migrations where version = 0',
    };
    const db = await engine.open();
    const migrations = await leftBy(db, { ...layout, files });
    await migrations.adopt();
    expect(await migrations.up()).toHaveLength(2);
    const fresh = migrator(await engine.open(), await fromDirectory(folderOf(files)));
    expect((await refusal(fresh.up())).message).toContain('is where sqlx keeps its history');
  });
});

test.each([
  ['golang-migrate', 'update schema_migrations set dirty = true', 'dirty', '2 failed'],
  ['golang-migrate', 'update schema_migrations set version = 9', 'unknown', '9 is applied'],
  ['sqlx', 'update _sqlx_migrations set success = false where version = 2', 'dirty', '2 failed'],
  [
    'sqlx',
    'update _sqlx_migrations set checksum = zeroblob(48)',
    'changed',
    '2-to_cents was changed',
  ],
  ['Prisma', 'update _prisma_migrations set rolled_back_at = null', 'dirty', '_to_cents failed'],
  [
    'Flyway',
    'update flyway_schema_history set success = false where version = 2',
    'dirty',
    '2 failed',
  ],
  [
    'Flyway',
    "update flyway_schema_history set version = '1.1' where version = 2",
    'unknown',
    '1.1 is',
  ],
  [
    'Drizzle',
    'update __drizzle_migrations set hash = hex(zeroblob(32))',
    'changed',
    '0-prices was',
  ],
  [
    'dbmate',
    "delete from schema_migrations where version = '001'",
    'out-of-order',
    '1-prices is not',
  ],
  [
    'node-pg-migrate',
    "update pgmigrations set name = name || 's' where id = 2",
    'renamed',
    'to_centss',
  ],
])('after %s and "%s", nothing is adopted or run', async (tool, change, reason, message) => {
  const db = await sqlite.open();
  const migrations = await leftBy(db, layoutOf(tool));
  await db.script(change);
  expect(await refusal(migrations.adopt())).toMatchObject({
    reason,
    message: expect.stringContaining(message),
  });
  expect((await refusal(migrations.up())).reason).toBe('not-adopted');
  expect(await tablesOf(db)).not.toContain('rowkit_migrations');
});

test.each<[Record<string, string>, RegExp]>([
  [{ 'next/year/V2__b.sql': 'select 2' }, /V2__b\.sql: .*subfolders/],
  [{ 'V1__a.sql.conf': 'shouldExecute=${stage}==test' }, /V1__a\.sql\.conf: shouldExecute/],
  [{ 'V2__b.sql': "select 2;\nselect '${admin}'" }, /V2__b\.sql:2: \$\{admin\} is a placeholder/],
])('a folder that Flyway would run otherwise is refused (%#)', async (files, message) => {
  const folder = folderOf({ 'V1__a.sql': 'select 1', ...files });
  expect((await refusal(fromDirectory(folder))).message).toMatch(message);
});

test("what looks like a placeholder is text where Flyway's settings say so, or in another's file", async () => {
  const up = "select '${admin}'";
  const files = {
    'V1__a.sql': up,
    'V1__a.sql.conf': 'placeholderReplacement=false',
    '2-b.sql': up,
  };
  expect(await fromDirectory(folderOf(files))).toMatchObject([{ up }, { up }]);
});

test.each([
  ['sql-migrate', "delete from gorp_migrations where id = '1_prices.sql'"],
  ['Play', "update play_evolutions set state = 'applying_up' where id = 2"],
])('after %s and "%s", no version is offered for baseline', async (tool, change) => {
  const db = await sqlite.open();
  const migrations = await leftBy(db, layoutOf(tool));
  await db.script(change);
  expect((await refusal(migrations.up())).message).toContain('see there which');
});

test("sql-migrate's history is noticed under its other usual name", async () => {
  const db = await sqlite.open();
  const migrations = await leftBy(db, layoutOf('sql-migrate'));
  await db.script('alter table gorp_migrations rename to migrations');
  expect((await refusal(migrations.up())).message).toContain('baseline 2');
});

test("an old Flyway's history is adopted from the table that tern also uses", async () => {
  const db = await sqlite.open();
  const migrations = await leftBy(db, layoutOf('Flyway'));
  await db.script('alter table flyway_schema_history rename to schema_version');
  expect(versionsOf(await migrations.adopt())).toEqual([1n, 2n]);
});

test.each(['select 1;\r\nselect 2;\n', '\uFEFFselect 1;\rselect 2;\r\n'])(
  'a file with uneven line endings has not changed: %j',
  async (text) => {
    const db = await sqlite.open();
    const hash = createHash('sha256').update(text).digest('hex');
    await db.script(`create table __drizzle_migrations as select '${hash}' hash, 1 created_at`);
    const source = await fromDirectory(folderOf({ '1_script.sql': text }));
    expect(await migrator(db, source).adopt()).toHaveLength(1);
    const even = [{ version: 1, name: 'script', up: 'select 1;\nselect 2;' }];
    expect(await statesOf(migrator(db, even))).toEqual(['applied']);
  },
);

test("diesel's folders that were dated by hand keep their place, and are adopted", async () => {
  const folders = [
    '2023-12-31-235959_a',
    '2024-01-02_120000_b',
    '2024-01-02-0930_c',
    '2024-01-03-080000-d',
  ];
  const files = Object.fromEntries(folders.map((name) => [`${name}/up.sql`, '']));
  const db = await sqlite.open();
  await db.script(`create table __diesel_schema_migrations (version);
    insert into __diesel_schema_migrations values ('20231231235959'), ('20240102'), ('202401020930')`);
  const migrations = migrator(db, await fromDirectory(folderOf(files)));
  expect((await migrations.adopt()).map(({ name }) => name)).toEqual(['a', '120000_b', 'c']);
  expect(await migrations.up()).toMatchObject([{ version: 20240103080000n, name: 'd' }]);
});

test.each([
  ['Prisma', '20240301_b/migration.sql', '20240101120000_a/migration.sql', ''],
  ['diesel', '20240301_b/up.sql', '2024-01-01-120000_a/up.sql', ''],
  ['dbmate', '9_b.sql', '10_a.sql', '-- migrate:up'],
  ['node-pg-migrate', '1700000000000_b.sql', '20200101120000000_a.sql', '-- Up Migration'],
])('a folder that %s runs in another order is refused', async (tool, later, earlier, text) => {
  const { message } = await refusal(fromDirectory(folderOf({ [later]: text, [earlier]: text })));
  expect(message).toMatch(new RegExp(`${later}: ${tool} runs this after .*${earlier}`));
});

test("a SQLite script that steps out of its runner's transaction is all or nothing", async () => {
  const db = await sqlite.open();
  await db.script(`create table p (id integer primary key); insert into p values (1);
    create table c (p references p on delete cascade); insert into c values (1)`);
  const rebuild = `commit; pragma foreign_keys = off; begin;
    create table q (id integer primary key, more); insert into q select id, 0 from p;
    drop table p; alter table q rename to p; commit; pragma foreign_keys = on;`;
  const run = (end: string) => migrator(db, fromScripts([rebuild + end])).up();
  expect(await refusal(run(''))).toMatchObject({ reason: 'bad-file', line: 1 });
  expect((await refusal(run('begin; drop table missing'))).reason).toBe('failed');
  expect((await db.query('select * from p')).toArrays()).toHaveProperty('0.length', 1);
  await run('begin transaction;');
  expect(await db.all(t.int, 'select more from p join c on c.p = p.id')).toEqual([0]);
});

test('a gap stays pending where migrations may run out of order', async () => {
  const db = await sqlite.open();
  const migrations = await leftBy(db, layoutOf('dbmate'), { allowOutOfOrder: true });
  await db.script("update schema_migrations set version = '3' where version = '002'");
  await migrations.adopt();
  expect(await statesOf(migrations)).toEqual(['applied', 'pending', 'applied']);
});

test('a history under another name, or one of several, is named with from', async () => {
  const db = await sqlite.open();
  const migrations = await leftBy(db, layoutOf('Flyway'));
  await db.script(
    'create table schema_migrations (version); insert into schema_migrations values (1)',
  );
  expect((await refusal(migrations.adopt())).message).toMatch(/several.*Flyway.*dbmate/);
  await db.script('drop table schema_migrations; alter table flyway_schema_history rename to log');
  for (const from of [undefined, 'prices', 'no.such']) {
    expect((await refusal(migrations.adopt({ from }))).reason).toBe('no-history');
  }
  expect(await migrations.adopt({ from: 'log' })).toMatchObject([
    { tool: 'Flyway' },
    { table: 'main.log' },
  ]);
});

test('a table that is not a history of these migrations holds nothing up', async () => {
  const db = await sqlite.open();
  await db.script(`create table migrations (id, bird); insert into migrations values (1, 'tern');
    create table pgmigrations (name, run_on); insert into pgmigrations values ('1_other', 0);
    create table schema_migrations (version); insert into schema_migrations values (7)`);
  const source = fromScripts(['select 1']);
  expect(await migrator(db, source).up()).toHaveLength(1);
  await db.script('insert into schema_migrations values (1)');
  expect(await migrator(db, source, { table: 'more', checkOtherTools: false }).up()).toHaveLength(
    1,
  );
});

test("the command adopts Drizzle's history from its own schema on PostgreSQL", async () => {
  const url = await createDatabase();
  const db = await openPool(url);
  await leftBy(db, layoutOf('Drizzle'));
  await db.script('create schema drizzle; alter table __drizzle_migrations set schema drizzle');
  const env = { DATABASE_URL: url, ROWKIT_MIGRATIONS: folderOf(layoutOf('Drizzle').files) };
  const run = (...args: string[]) => startCommand(args, env).done;
  expect(await run('up')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('rowkit migrate adopt'),
  });
  expect(JSON.parse((await run('baseline', '0000_prices', '--dry-run', '--json')).stdout)).toEqual([
    { version: '0', name: 'prices' },
  ]);
  expect((await run('adopt')).stdout).toBe(
    'recorded 0-prices\nrecorded 1-to_cents\nrecorded 2 migrations from drizzle.__drizzle_migrations (Drizzle) as applied\n',
  );
  expect((await run('up')).stdout).toContain('applied 1 migration');
  expect(await cents(db)).toBe(500);
});
