import { mkdirSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { t } from 'rowkit';
import { fromDirectory, migrator } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { engines, sqlite } from '../support/engines.ts';
import { folderOf, refusal } from './fixtures.ts';

const TEXT = "create table a (s text);\n-- é\ninsert into a values ('Zoë\n🦆')\n";
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const SAVED_AS = {
  CRLF: TEXT.replaceAll('\n', '\r\n'),
  CR: TEXT.replaceAll('\n', '\r'),
  'UTF-8 with a mark': `\uFEFF${TEXT}`,
  'UTF-16LE': utf16(`\uFEFF${TEXT}`),
  'UTF-16BE': utf16(`\uFEFF${TEXT}`).swap16(),
  'UTF-16LE with no mark': utf16(TEXT),
  'UTF-16BE with no mark': utf16(TEXT).swap16(),
  'no final newline': TEXT.trimEnd(),
  'blank lines around': `\n\n${TEXT}\n \n`,
};

describe.each(engines)('files on $name', (engine) => {
  test('one saved another way gives the same rows and the same checksum', async () => {
    const db = await engine.open();
    const plain = await fromDirectory(
      folderOf({ '1-é.up.sql': TEXT, '1-é.down.sql': 'drop table a' }),
    );
    for (const [form, content] of Object.entries(SAVED_AS)) {
      const folder = folderOf({ ['01_é.UP.SQL'.normalize('NFD')]: content });
      await migrator(db, await fromDirectory(folder)).up();
      expect(await db.all(t.text, 'select s from a'), form).toEqual(['Zoë\n🦆']);
      expect(await migrator(db, plain).up(), form).toEqual([]);
      await migrator(db, plain).down();
    }
  });
});

test.each([
  ['Latin-1', Buffer.from("select 1;\r\nselect 'é';", 'latin1'), 2],
  ['a cut UTF-8 character', Buffer.from('select 1;\n\n-- 🦆').subarray(0, -1), 3],
  ['a cut UTF-16 character', utf16('\uFEFFselect 1').subarray(0, -1), undefined],
  ['a lone surrogate', utf16('\uFEFF-- 🦆\n-- \ud800'), 2],
  ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x31, 0, 0, 0]), undefined],
  ['UTF-16 appended to UTF-8', Buffer.concat([Buffer.from('select 1;\n'), utf16('select 2')]), 2],
])('%s is refused, with the encoding as the cause', async (_, content, line) => {
  const error = await refusal(fromDirectory(folderOf({ '1-a.sql': content })));
  expect(error).toMatchObject({ reason: 'bad-file', version: 1n });
  expect(error.message).toMatch(/1-a\.sql.*encoding UTF-8/);
  expect(error.line).toBe(line);
});

test('other files are passed over, and links are followed', async () => {
  const others = [
    'README.md',
    '.DS_Store',
    '._1-a.sql',
    '.#1-a.sql',
    '#1-a.sql#',
    '1-a.sql~',
    '1-a.sql.bak',
    '1_a_test.go',
    '1-v1.2.sql.tmpl',
  ];
  const folder = folderOf({
    '1-v1.2.sql': 'select 1',
    ...Object.fromEntries(others.map((name) => [name, 'x'])),
  });
  mkdirSync(join(folder, 'archive'));
  symlinkSync('1-v1.2.sql', join(folder, '2-link.sql'));
  expect(await fromDirectory(pathToFileURL(folder))).toMatchObject([
    { version: 1n, name: 'v1.2', up: 'select 1' },
    { version: 2n, name: 'link', up: 'select 1' },
  ]);
});

test.each([
  'schema.sql',
  '2.sql',
  'V2.1__a.sql',
  '2-a.up.mysql.sql',
  '2-a.postgres.sql',
  '2-a.down copy.sql',
  '2-a.up.sql.txt',
  '2-a.up.sql.tmpl',
  '2-a.up.sqlite3',
  '2-a.down.sql',
  '18446744073709551616-a.sql',
])('%s is a bad file', async (name) => {
  const folder = folderOf({ '1-a.sql': '', [name]: '' });
  const error = await refusal(fromDirectory(folder));
  expect(error).toMatchObject({ reason: 'bad-file', file: join(folder, name) });
});

test.each(['1-b.sql', '01-a.sql', '1_a.up.sql', '1-b.down.sql'])(
  '%s repeats 1-a.sql',
  async (name) => {
    const error = await refusal(fromDirectory(folderOf({ '1-a.sql': '', [name]: '' })));
    expect(error.reason).toBe('duplicate');
    expect(error.message).toContain('1-a.sql');
    expect(error.message).toContain(name);
  },
);

test('a missing or a wrong folder is an error, and a new one is not', async () => {
  const wrong = folderOf({ 'package.json': '{}' });
  expect((await refusal(fromDirectory(wrong))).message).toContain('no migration');
  expect((await refusal(fromDirectory(`${wrong}z`))).message).toContain(
    'no such migrations folder',
  );
  expect(await fromDirectory(folderOf({ '.gitkeep': '', 'README.md': '' }))).toEqual([]);
});

test('a file past 256 MiB is refused', async () => {
  const folder = folderOf({ '1-a.sql': '' });
  truncateSync(join(folder, '1-a.sql'), 2 ** 28 + 1);
  expect(await refusal(fromDirectory(folder))).toMatchObject({ reason: 'bad-file', kind: 'limit' });
});

test('a no-break space is named as the likely cause of a syntax error', async () => {
  const source = await fromDirectory(folderOf({ '1-a.sql': 'select\u00a01' }));
  expect((await refusal(migrator(await sqlite.open(), source).up())).message).toContain('U+00A0');
});
