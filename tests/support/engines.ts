import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { connect, open } from 'rowkit';
import { inject, onTestFinished } from 'vitest';
import { tempDir } from './temp-dir.ts';

async function administer(statement: string) {
  await using admin = await connect(inject('postgresUrl'));
  await admin.exec(statement);
}

/** The URL of a new database on the test server. `clauses` follow `create database`. */
export async function createDatabase(clauses = '') {
  const name = `rowkit_${randomUUID().replaceAll('-', '')}`;
  await administer(`create database ${name} ${clauses}`);
  onTestFinished(() => administer(`drop database if exists ${name} with (force)`));
  const url = new URL(inject('postgresUrl'));
  url.pathname = name;
  return url.href;
}

/** A schema costs a hundredth of what a database does. */
async function createSchema() {
  const name = `rowkit_${randomUUID().replaceAll('-', '')}`;
  await administer(`create schema ${name}`);
  onTestFinished(() => administer(`drop schema if exists ${name} cascade`));
  const url = inject('postgresUrl');
  return `${url}${url.includes('?') ? '&' : '?'}options=-c%20search_path%3D${name}`;
}

/** Opens a pool that is closed when the test ends. */
export async function openPool(url: string, options?: object) {
  const db = await open(url, options);
  onTestFinished(() => db.close({ timeout: 2000 }));
  return db;
}

function engine<Facts>(name: string, url: () => Promise<string>, facts: Facts) {
  return {
    name,
    /** The URL of a new, empty database that is removed when the test ends. */
    url,
    /** A pool on such a database. */
    open: async (options?: object) => openPool(await url(), options),
    ...facts,
  };
}

// `series(n)` is a FROM item whose column `i` runs from 1 to n, made as it is read.
export const sqlite = engine('sqlite', async () => `sqlite:${join(tempDir(), 'test.db')}`, {
  savepoints: true,
  blob: 'blob',
  series: (n: number) =>
    `(with recursive s(i) as (select 1 union all select i + 1 from s where i < ${n}) select i from s) s`,
});

export const duckdb = engine('duckdb', async () => `duckdb:${join(tempDir(), 'test.duckdb')}`, {
  savepoints: false,
  blob: 'blob',
  series: (n: number) => `generate_series(1, ${n}) s(i)`,
});

export const postgres = engine('postgres', createSchema, {
  savepoints: true,
  blob: 'bytea',
  series: (n: number) => `(select generate_series(1, ${n}) as i) s`,
});

export const engines = [sqlite, duckdb, postgres];
