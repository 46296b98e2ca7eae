import { bareName, pragmaText, type PragmaValue } from './pragma-text.ts';

/** Pragmas that set a property of one connection, and not of the file. */
const PER_CONNECTION = new Set(
  `analysis_limit automatic_index cache_size cache_spill case_sensitive_like cell_size_check
  checkpoint_fullfsync foreign_keys fullfsync ignore_check_constraints journal_size_limit
  legacy_alter_table max_page_count mmap_size query_only recursive_triggers
  reverse_unordered_selects secure_delete synchronous temp_store threads trusted_schema
  wal_autocheckpoint`.split(/\s+/),
);

/** The pragmas that every connection of one pool has. */
export class PoolPragmas {
  /** Changes whenever one is added. */
  version = 0;
  readonly added = new Map<string, string>();

  add(name: string, value: PragmaValue): void {
    if (!PER_CONNECTION.has(bareName(name))) return;
    this.added.set(name.toLowerCase(), pragmaText(name, value));
    this.version++;
  }
}
