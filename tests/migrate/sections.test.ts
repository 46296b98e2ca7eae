import { join } from 'node:path';
import { t } from 'rowkit';
import { fromDirectory, fromScripts, migrator } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { engines, postgres, sqlite } from '../support/engines.ts';
import { folderOf, refusal, statesOf, tablesOf } from './fixtures.ts';

const UP = 'create table a (s text)';
const DOWN = 'drop table a';

describe.each(engines)('sections on $name', (engine) => {
  test('the up runs alone, and down runs the rest', async () => {
    const db = await engine.open();
    for (const text of [
      `${UP};\n-- Down\n${DOWN};`,
      `-- Up\r\n${UP}\r\n-- DOWN\r\n${DOWN}`,
      `-- Down Migration\n${DOWN};\n-- Up Migration\n${UP};`,
      `-- Up Migration: adds a\n${UP};\n-- Down Migration: drops it\n${DOWN};`,
      `--migrate:up\n${UP}\n--migrate:down\n${DOWN}`,
      `-- +migrate Up\n${UP};\n-- down\nselect 1;\n-- +migrate Down\n${DOWN};`,
      `select 1\n--> statement-breakpoint\n${UP};\n-- --- !Downs\n${DOWN};`,
      `-- Up\nselect 1;\n-- down payments\n${UP}; -- down\n-- Down\n${DOWN};`,
    ]) {
      const migrations = migrator(db, fromScripts([text]));
      await migrations.up();
      expect(await tablesOf(db), text).toContain('a');
      await migrations.down();
      expect(await tablesOf(db), text).not.toContain('a');
    }
  });

  test('a marker inside a string, a comment, a statement or a body is none', async () => {
    const db = await engine.open();
    const body = {
      sqlite: 'create trigger g after delete on a begin select 1;\n-- migrate:down\nselect 2; end',
      duckdb: 'select $$;\n-- migrate:down\n$$',
      postgres:
        'create function f() returns int begin atomic select 1;\n-- migrate:down\nselect 2; end',
    }[engine.name];
    const text = `create table a (\n-- +goose Down\ns text);\n/*\n-- Down\n*/ ${body};
      -- down payments come later
      insert into a\n-- down\nvalues (';\n-- migrate:down\n');`;
    const migrations = migrator(db, fromScripts([text]));
    await migrations.up();
    expect(await db.all(t.text, 'select s from a')).toEqual([';\n-- migrate:down\n']);
    expect((await refusal(migrations.down())).reason).toBe('no-down');
  });
});

test('a down half may be corrected, and its errors have the line in the file', async () => {
  const db = await sqlite.open();
  const withDown = (down: string) => migrator(db, fromScripts([`-- Up\n${UP};\n${down}`]));
  await withDown('').up();
  expect(await refusal(withDown('\n-- Down\nselect 1;\ndrop table b').down())).toMatchObject({
    line: 6,
  });
  expect(await withDown(`-- Down\n${DOWN}`).down()).toHaveLength(1);
});

// With other work beside them, these need a marker.
const INDEX = 'select 1; create index concurrently i on a (s);';
const UNINDEX = 'select 1; drop index concurrently i;';
test.each<Record<string, string>>([
  {
    '1_i.sql': `-- migrate:up transaction:false\n${INDEX}\n-- migrate:down transaction:false\n${UNINDEX}`,
  },
  { '1_i.sql': `-- +goose Up\n${INDEX}\n-- +goose Down\n${UNINDEX}\n  -- +goose NO TRANSACTION` },
  {
    '1_i.sql': `-- +migrate Up notransaction\n${INDEX}\n-- +migrate Down notransaction\n${UNINDEX}`,
  },
  { '1_i.sql': `-- rowkit:no-transaction\n-- Up\n${INDEX}\n-- Down\n${UNINDEX}` },
  {
    '1_i.sql': `---- tern: disable-tx ----\n${INDEX}\n---- create above / drop below ----\n---- tern: disable-tx ----\n${UNINDEX}`,
  },
  { '1_i.up.sql': `-- no-transaction\n${INDEX}`, '1_i.down.sql': `-- no-transaction\n${UNINDEX}` },
  {
    '1_i/up.sql': INDEX,
    '1_i/down.sql': UNINDEX,
    '1_i/metadata.toml': 'run_in_transaction = false',
  },
  {
    'V1__i.sql': INDEX,
    'V1__i.sql.conf': 'executeInTransaction=false',
    'U1__i.sql': UNINDEX,
    'U1__i.sql.conf': '# no\r\nexecuteInTransaction = FALSE\r\nshouldExecute=true',
  },
])("another tool's way out of the transaction is honoured (%#)", async (files) => {
  const db = await postgres.open();
  await db.script(UP);
  const migrations = migrator(db, await fromDirectory(folderOf(files)));
  expect(await migrations.up()).toHaveLength(1);
  expect(await migrations.down()).toHaveLength(1);
});

test('a script with nothing that a transaction can hold needs no marker', async () => {
  const db = await postgres.open();
  await db.script("create table a (s text); insert into a values ('x'), ('x')");
  const migrations = migrator(
    db,
    await fromDirectory(
      folderOf({
        '1_lone/migration.sql': '-- CreateIndex\nCREATE INDEX CONCURRENTLY "i" ON a (s);',
        '1_lone/down.sql': 'DROP INDEX /* slowly */ CONCURRENTLY IF EXISTS i',
        'V2__several.sql': `set lock_timeout = '5s'; create index concurrently on a (s);
          reindex (verbose) index concurrently i; vacuum a; reset lock_timeout;`,
        'U2__several.sql': 'drop index concurrently a_s_idx',
      }),
    ),
  );
  const indexes = "select count(*) from pg_index where indrelid = 'a'::regclass and indisvalid";
  await migrations.up();
  expect(await db.one(t.int, indexes)).toBe(2);
  await migrations.down({ count: 2 });
  expect(await db.one(t.int, indexes)).toBe(0);

  for (const text of [
    'create index concurrently j on a (s); delete from a',
    'begin; create index concurrently j on a (s); commit',
    "set local lock_timeout = '5s'; create index concurrently j on a (s)",
    'do $$ begin delete from a; commit; end $$',
    "create type e as enum (); commit; alter type e add value 'b'",
  ]) {
    const mixed = migrator(db, fromScripts([text]));
    expect((await refusal(mixed.up())).message, text).toContain('rowkit:no-transaction');
    expect(await statesOf(mixed)).toEqual(['pending']);
  }
  // It leaves an invalid index behind.
  const failing = migrator(db, fromScripts(['create unique index concurrently u on a (s)']));
  await refusal(failing.up());
  expect(await statesOf(failing)).toEqual(['dirty']);
  expect(await migrator(await sqlite.open(), fromScripts(['VACUUM;'])).up()).toHaveLength(1);
});

test("any comment of MyBatis's that holds @UNDO starts the down", async () => {
  const db = await sqlite.open();
  await migrator(db, fromScripts([`${UP}\n-- // to go back: @UNDO\n${DOWN}`])).up();
  expect(await tablesOf(db)).toContain('a');
});

test('one half opts out alone', async () => {
  const text = '-- migrate:up\nselect * from missing;\n-- migrate:down transaction:false\nselect 1';
  const migrations = migrator(await sqlite.open(), fromScripts([text]));
  await refusal(migrations.up());
  expect(await statesOf(migrations)).toEqual(['pending']);
});

test.each([
  [`-- Up\n${UP};\n-- down we go\n${DOWN};`, 3],
  [`${UP};\n-- Down: drops it\n${DOWN};`, 2],
  [`-- Down\n${UP};`, 1],
  [`-- Up Migration\n-- Down Migration: drops it\n${DOWN};`, 2],
  [`-- migrate:up\n${UP};\n-- migrate:down\n${DOWN};\n-- migrate:up\n${UP};`, 5],
  [`select 1;\n-- +goose Up\n${UP};\n-- +goose Down\n${DOWN};`, 2],
  [`-- +goose Up\n-- +goose ENVSUB ON\nselect '\${HOME}';`, 2],
  ["select 1;\nselect '{{.owner}}';\n---- create above / drop below ----", 2],
  ["-- // for ${owner}\nselect '${owner}';\n-- //@UNDO", 2],
  ['select 1;\n-- @DELIMITER |\nselect 2|\n-- //@UNDO', 2],
])('%j is refused before anything runs, unless it is applied', async (text, line) => {
  const db = await sqlite.open();
  const migrations = migrator(db, fromScripts(['create table b (n integer)', text]));
  expect(await refusal(migrations.up())).toMatchObject({ reason: 'bad-file', version: 2n, line });
  expect(await tablesOf(db)).toEqual([]);
  await migrations.baseline(2);
  await migrations.validate();
});

test('a down half beside a down file is refused', async () => {
  const source = [{ version: 1, name: 'a', up: `${UP};\n-- Down\n${DOWN}`, down: DOWN }];
  expect((await refusal(migrator(await sqlite.open(), source).up())).message).toContain(
    'another down',
  );
});

test('folders and files run in one order', async () => {
  const folder = folderOf({
    '10_c/up.sql': '',
    '1_a/migration.sql': '',
    '2-b.sql': '',
    'old/3-x.sql': '',
    '2-b.csv': '',
  });
  expect((await fromDirectory(folder)).map(({ name }) => name)).toEqual(['a', 'b', 'c']);
});

const journal = (...tags: string[]) => ({
  'meta/_journal.json': JSON.stringify({ entries: tags.map((tag, when) => ({ tag, when })) }),
});
test.each<[string, string, Record<string, string>?]>([
  ['2_fill.js', 'only SQL'],
  ['2_fill.ts', 'only SQL'],
  ['00002_fill.go', 'only SQL'],
  ['V2__Fill.java', 'only SQL'],
  ['V17.1__a.sql', 'several parts'],
  ['V17_1__a.sql', 'several parts'],
  ['R__views.sql', 'repeatable'],
  ['bootstrap.sql', 'the name must be'],
  ['1_b.down.sql', 'the names differ'],
  ['2_b', 'must hold migration.sql', { '2_b/migration.ts': '' }],
  ['init', 'its name must be', { 'init/migration.sql': '' }],
  ['2_b/seed.sql', 'would not be run', { '2_b/up.sql': '', '2_b/seed.sql': '' }],
  ['2_b.sql', 'never ran it', { '2_b.sql': '', ...journal('1_a', '3_c') }],
  ['meta/_journal.json', '2_b.sql, which is missing', journal('1_a', '2_b', '3_c')],
  ['meta/_journal.json', 'after a higher number', journal('3_c', '1_a')],
  ['meta/_journal.json', 'not JSON', { 'meta/_journal.json': '{' }],
])('%s is an error that names it: %s', async (name, message, files = { [name]: '' }) => {
  const folder = folderOf({ '1_a.sql': '', '3_c.sql': '', ...files });
  expect(await refusal(fromDirectory(folder))).toMatchObject({
    file: join(folder, name),
    message: expect.stringContaining(message),
  });
});
