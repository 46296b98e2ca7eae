import { DbError, type Queryable, type Row } from '@rowkit/core';
import { quoteName } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import type { PragmaValue } from './api.ts';
import { ENGINE } from './dialect.ts';

/** Pragmas that set a property of one connection, and not of the file. */
const PER_CONNECTION = new Set(
  `analysis_limit automatic_index cache_size cache_spill case_sensitive_like cell_size_check
  checkpoint_fullfsync foreign_keys fullfsync ignore_check_constraints journal_size_limit
  legacy_alter_table max_page_count mmap_size query_only recursive_triggers
  reverse_unordered_selects secure_delete synchronous temp_store threads trusted_schema
  wal_autocheckpoint`.split(/\s+/),
);

let known: Set<unknown> | undefined;

function bareName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1).toLowerCase();
}

function literal(name: string, value: unknown): string {
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'bigint' || Number.isFinite(value)) return String(value);
  if (typeof value === 'string') return `'${value.replaceAll("'", "''")}'`;
  throw new DbError('config', `pragma ${name} takes a string, a number or a boolean`);
}

/** Asks SQLite which pragmas it has, since it would ignore a misspelt one. */
export function learnPragmas(database: Database.Database): void {
  known ??= new Set(database.prepare('pragma pragma_list').pluck().all());
}

/** A pragma takes no parameters, so its parts are quoted. */
export function pragmaText(name: string, value?: unknown): string {
  if (typeof name !== 'string' || !known?.has(bareName(name))) {
    throw new DbError('config', `SQLite has no pragma "${String(name)}"`, { engine: ENGINE });
  }
  const text = `pragma ${quoteName(...name.split('.'))}`;
  return value === undefined ? text : `${text} = ${literal(name, value)}`;
}

/** The pragmas that every connection of one pool has. */
export class Settings {
  /** Changes whenever one is added. */
  version = 0;
  readonly added = new Map<string, string>();

  add(name: string, value: PragmaValue): void {
    if (!PER_CONNECTION.has(bareName(name))) return;
    this.added.set(name.toLowerCase(), pragmaText(name, value));
    this.version++;
  }
}

/** Reads or sets a pragma on one connection, and gives the first value of its answer. */
export async function runPragma(
  target: Queryable,
  name: string,
  value: PragmaValue | undefined,
): Promise<Row> {
  let rows = await target.query(pragmaText(name, value));
  if (value !== undefined && rows.columns.length === 0) rows = await target.query(pragmaText(name));
  return rows.next() ?? (await target.row(`select null as ${quoteName(name)}`))!;
}
