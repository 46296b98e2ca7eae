import type { Skipped } from '../api.ts';
import type { ColumnType } from './column-type.ts';

/** The tables of one schema, in terms that no engine owns. */
export interface Schema {
  /** The parts of a name that come before a table's own. */
  readonly path: readonly string[];
  readonly exists: boolean;
  readonly tables: Table[];
  readonly sequences: Sequence[];
  /** The names that its types have taken, where a copy may create one. */
  typeNames?: readonly string[];
  /** What this description has no room for. */
  readonly skipped: Skipped[];
}

/** A table, without its rows. */
export interface Table {
  readonly name: string;
  /** The FROM item that gives its rows. */
  readonly from: string;
  readonly columns: Column[];
  readonly keys: Key[];
  readonly indexes: Index[];
  readonly foreignKeys: ForeignKey[];
  /** The tables that its partitions refer to by foreign keys of their own. */
  readonly partitionParents?: readonly string[];
  /** A name for the number that SQLite keeps its rows by, if they have one. */
  readonly rowid?: string | undefined;
  /** Whether this user may not alter it. */
  readonly borrowed?: boolean;
  /** Whether row security decides which of its rows this user sees. */
  readonly filtered?: boolean;
}

/** A column of a table. */
export interface Column {
  readonly name: string;
  type: ColumnType;
  /** The engine's own name for the type. */
  readonly native: string;
  /** Whether `native` states a length that the engine ignores, and `type` therefore lacks. */
  readonly ignoredLength?: boolean;
  /** The expression that gives its values as `type`. */
  select: string;
  readonly notNull: boolean;
  default?: Default | undefined;
  /** A `computed` column cannot be set; an `identity` only once it has been altered. */
  readonly generated?: 'computed' | 'identity' | undefined;
}

/** A function that engines have under names of their own. `nowText` is SQLite's text for `now`. */
export type DefaultFunction = 'now' | 'nowText' | 'today' | 'time' | 'uuid';

/** What a column gets when an insert leaves it out. */
export type Default =
  | { readonly kind: 'constant'; readonly sql: string }
  | { readonly kind: 'function'; readonly name: DefaultFunction }
  | { readonly kind: 'sequence'; readonly sequence: Sequence };

/** A counter, and where it stands. */
export interface Sequence {
  readonly name: string;
  /** Whether it is a part of its column, with no name that anyone chose. */
  readonly identity: boolean;
  readonly next: bigint;
  readonly increment: bigint;
  /** Whether it has bounds or a cache of its own, or cycles. */
  readonly customized?: boolean;
  /** Whether this user may not see where it stands, so that `next` is only its start. */
  readonly unreadable?: boolean;
  /** Its full name, where the engine has one for it. */
  readonly sql?: string;
}

/** A primary key or a unique constraint. */
export interface Key {
  readonly name?: string | undefined;
  readonly primary: boolean;
  readonly columns: readonly string[];
}

/** An index on columns alone, over all rows. */
export interface Index {
  readonly name: string;
  readonly unique: boolean;
  readonly columns: readonly string[];
  readonly descending: readonly boolean[];
}

/** A foreign key within the schema. */
export interface ForeignKey {
  readonly name?: string | undefined;
  readonly columns: readonly string[];
  readonly parent: string;
  readonly parentColumns: readonly string[];
  /** `no action`, `restrict`, `cascade`, `set null` or `set default`. */
  readonly onDelete: string;
  readonly onUpdate: string;
  readonly deferrable?: 'immediate' | 'deferred' | undefined;
  /** Whether rows may break it: the engine has not checked them all. */
  readonly unchecked: boolean;
}
