import { join } from 'node:path';
import { open, type DuckdbOptions } from 'rowkit/duckdb';
import { onTestFinished } from 'vitest';
import { tempDir } from '../support/temp-dir.ts';

/** A query that would run for hours. */
export const ENDLESS = 'select sum(hash(i) % 2) from range(1000000000000) t(i)';

/** The path of a database file that does not exist yet. */
export const newFile = () => join(tempDir(), 'test.duckdb');

/** A pool that never fetches an extension, and is closed when the test ends. */
export async function openDuckdb(target = ':memory:', options: DuckdbOptions = {}) {
  const settings = { autoinstall_known_extensions: false, ...options.settings };
  const db = await open(target, { ...options, settings });
  onTestFinished(() => db.close({ timeout: 2000 }));
  return db;
}

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}
