import type Database from 'better-sqlite3';
import { followJournalMode } from './journal-mode.ts';
import { bareName, pragmaText, type PragmaValue } from './pragma-text.ts';

/** Pragmas that set a property of one connection, and not of the file. */
export const PER_CONNECTION = new Set(
  `analysis_limit automatic_index cache_size cache_spill case_sensitive_like cell_size_check
  checkpoint_fullfsync foreign_keys fullfsync ignore_check_constraints journal_mode journal_size_limit
  legacy_alter_table max_page_count mmap_size query_only read_uncommitted recursive_triggers
  reverse_unordered_selects secure_delete synchronous temp_store threads trusted_schema
  wal_autocheckpoint`.split(/\s+/),
);

/** Gives a connection a setting that the first of its pool has. */
export function applyPragma(database: Database.Database, name: string, value: PragmaValue): void {
  const text = pragmaText(name, value);
  if (isMainJournalMode(name)) followJournalMode(database, value);
  else database.exec(text);
}

function isMainJournalMode(name: string): boolean {
  return ['journal_mode', 'main.journal_mode'].includes(name.toLowerCase());
}

/** The pragmas that every connection of one pool has. */
export class PoolPragmas {
  /** Changes whenever one is added. */
  version = 0;
  readonly #added = new Map<string, PragmaValue>();

  get added(): ReadonlyMap<string, PragmaValue> {
    return this.#added;
  }

  add(name: string, value: PragmaValue): void {
    if (!PER_CONNECTION.has(bareName(name))) return;
    this.#added.set(name.toLowerCase(), value);
    this.version++;
  }

  applyTo(database: Database.Database): void {
    for (const [name, value] of this.#added) applyPragma(database, name, value);
  }
}
