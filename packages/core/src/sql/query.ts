/** One statement, ready for the engine. */
export interface Query {
  /** What to send, with the dialect's markers. It is the key for a statement cache. */
  readonly text: string;
  /** The caller's name (`$2`, `:id`) for each value that comes with the statement. */
  readonly markers: readonly string[];
  /** The first keyword, in lower case. After `WITH`, that of the main statement. */
  readonly verb: string;
  /** Whether the verb is one that writes rows: insert, replace, update, delete or merge. */
  readonly writesRows: boolean;
  /** Whether a `*` stands outside strings, names and comments. */
  readonly hasStar: boolean;
  /** What the statement does to a transaction. `abandon` is `ROLLBACK TO`. */
  readonly control: 'begin' | 'commit' | 'rollback' | 'savepoint' | 'abandon' | undefined;
  /** The `round` option, for `assigning`. It is the same for all statements of a session. */
  readonly round?: boolean | undefined;
}
