import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { t, type Queryable } from 'rowkit';
import { MigrationError, type Migration, type Migrator } from 'rowkit/migrate';
import { expect } from 'vitest';
import { root, startNode } from '../support/child.ts';
import { failure } from '../support/failure.ts';
import { tempDir } from '../support/temp-dir.ts';

export const BARE = '-- rowkit:no-transaction\n';

/** A new folder that holds `files`. */
export function folderOf(files: Record<string, string | Uint8Array>) {
  const folder = join(tempDir(), 'migrations');
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A migration that creates the table `t<version>`. */
export function tableMigration(version: number | bigint): Migration {
  const name = `t${version}`;
  return { version, name, up: `create table ${name} (n integer)`, down: `drop table ${name}` };
}

/** The `MigrationError` that `work` fails with. */
export async function refusal(work: Promise<unknown> | (() => unknown)) {
  const error = await failure(work);
  if (error instanceof MigrationError) return error;
  return expect.unreachable(`not a MigrationError: ${error.message}`);
}

export async function statesOf(migrations: Migrator) {
  return (await migrations.status()).map(({ state }) => state);
}

export function versionsOf(migrations: readonly { version: unknown }[]) {
  return migrations.map(({ version }) => version);
}

/** The names of the tables, in order. */
export function tablesOf(db: Queryable) {
  const query: string =
    db.engine === 'sqlite'
      ? "select name from sqlite_master where type = 'table' order by 1"
      : 'select table_name::text from information_schema.tables where table_schema = current_schema() order by 1';
  return db.all(t.text, query);
}

/** Starts `rowkit migrate` as a process, with no settings but those given. */
export function startCommand(args: string[], env: Record<string, string> = {}, cwd?: string) {
  return startNode([`${root}dist/cli/main.js`, 'migrate', ...args], {
    env: { DATABASE_URL: undefined, ROWKIT_MIGRATIONS: undefined, ...env },
    ...(cwd && { cwd }),
  });
}
