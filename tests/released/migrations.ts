// The folder whose history the files in data/ hold. It is code, so no checkout can alter its bytes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const FILES = {
  '1-plain.up.sql': 'create table plain (id integer);\n',
  '1-plain.down.sql': 'drop table plain;\n',
  '2_crlf.sql': '\r\n-- Saved on Windows\r\ncreate table crlf (\r\n  id integer\r\n);\r\n\r\n',
  '003-bom.up.sql': '\uFEFFcreate table bom (id integer);',
  '4-utf16-café.sql': Buffer.from('\uFEFFcreate table utf16 (id integer); -- é\r\n', 'utf16le'),
  // The release knew no sections: it ran these two files whole, and hashed them whole.
  '5-sections.sql':
    '-- Up\ncreate table sections (id integer);\n\n-- Down\ndrop table if exists gone;\n',
  '6-long-sections.sql':
    '-- Up Migration\r\ncreate table long_sections (id integer);\r\n-- Down Migration\r\ndrop table if exists gone;\r\n',
  '7-bare.up.sql': '-- rowkit:no-transaction\ncreate table bare (id integer);\n',
  '8-by-engine.up.sql': 'create table by_engine (id integer);\n',
  '8-by-engine.up.postgres.sql': 'create table by_engine (id bigint);\n',
  '9-up-only.sql': '-- migrate:up\ncreate table up_only (id integer);\n',
  '18446744073709551615-last.up.sql': 'create table last_one (id integer);\n',
  '18446744073709551615-last.down.sql': 'drop table last_one;\n',
};

/** The versions of those migrations. */
export const VERSIONS = [1n, 2n, 3n, 4n, 5n, 6n, 7n, 8n, 9n, 2n ** 64n - 1n];

/** Writes the migrations into `folder`, and gives it back. */
export function writeMigrations(folder: string) {
  for (const [name, content] of Object.entries(FILES)) writeFileSync(join(folder, name), content);
  return folder;
}
