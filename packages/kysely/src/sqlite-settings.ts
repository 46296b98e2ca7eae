// Kysely's own SQLite dialect has one connection, so there a raw pragma holds for every query.

import { untyped, type Conn, type Pool, type Type } from '@rowkit/core';

/** By the name of a pragma. */
export type Settings = Map<string, string>;

interface SqlitePool extends Pool {
  pragma(type: Type<unknown>, name: string, value: string): Promise<unknown>;
}

/** The pragmas that belong to one connection, and that the pool can give to all. */
const NAMES = `analysis_limit automatic_index cache_size case_sensitive_like cell_size_check
  checkpoint_fullfsync foreign_keys fullfsync ignore_check_constraints journal_size_limit
  legacy_alter_table max_page_count mmap_size query_only read_uncommitted recursive_triggers
  reverse_unordered_selects secure_delete synchronous temp_store threads trusted_schema
  wal_autocheckpoint`.split(/\s+/);

/** Spares other statements the cost of `readSettings`. */
export function mayBePragma(text: string): boolean {
  return /pragma/i.test(text);
}

/** Each value is in a form that sets it again. */
export async function readSettings(conn: Conn): Promise<Settings> {
  const settings: Settings = new Map();
  for (const name of NAMES) {
    // SQLite has no way to read this one but to try it.
    const text = name === 'case_sensitive_like' ? "select 'a' not like 'A'" : `pragma ${name}`;
    const value = (await conn.row(text))?.value(0);
    if (value === undefined) continue;
    settings.set(name, name === 'secure_delete' && value === 2 ? 'fast' : String(value));
  }
  return settings;
}

/** Releases `conn`, and gives all of the pool's connections what has changed on it since `before`. */
export async function shareSettings(pool: Pool, conn: Conn, before: Settings): Promise<void> {
  const now = await readSettings(conn).finally(() => conn.release());
  for (const [name, value] of now) {
    if (value !== before.get(name)) await (pool as SqlitePool).pragma(untyped(), name, value);
  }
}
