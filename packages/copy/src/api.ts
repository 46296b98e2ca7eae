/** Options of `copy`. */
export interface CopyOptions {
  /** The tables to copy, as the source names them. Default: all. */
  tables?: readonly string[] | undefined;
  /** Tables to leave out. */
  exclude?: readonly string[] | undefined;
  /** The source's schema. SQLite has none, so from SQLite it names the target's. */
  schema?: string | undefined;
  /** The target's schema, which is created if it is missing. Default: its current one. */
  targetSchema?: string | undefined;
  /** The target's own type for a column: `{ 'orders.total': 'numeric(12,2)' }`. */
  types?: Readonly<Record<string, string>> | undefined;
  /** Reads each table back before the commit, and compares counts and checksums. Default on. */
  verify?: boolean | undefined;
  /** Changes nothing, and gives the statements that would run as `ddl`. */
  dryRun?: boolean | undefined;
  /** Called when a table begins, and after each batch of its rows. */
  onProgress?: ((progress: CopyProgress) => unknown) | undefined;
  /** Aborting it rejects with `cancelled`, and leaves the target as it was. */
  signal?: AbortSignal | undefined;
}

/** How far one table has come. */
export interface CopyProgress {
  readonly table: string;
  readonly phase: 'load' | 'verify';
  readonly rows: number;
  readonly total: number;
}

/** Something of the source that the target does not get. */
export interface Skipped {
  /** Such as `view`, `trigger`, `check`, `index`, `foreign key`, `default` or `type`. */
  readonly kind: string;
  /** Its name. That of a column's default or type is `table.column`. */
  readonly name: string;
  /** The table that it belongs to, if any. */
  readonly table?: string;
  readonly reason: string;
}

/** What a copy did, or with `dryRun` would do. */
export interface CopyResult {
  readonly tables: { readonly name: string; readonly rows: number }[];
  readonly skipped: Skipped[];
  /** With `dryRun`, the statements that would run on the target, in order. */
  readonly ddl?: string[];
}
