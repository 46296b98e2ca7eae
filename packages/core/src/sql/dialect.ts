/** How an engine's SQL text is read, and what its transactions can do. */
export interface Dialect {
  /** The characters that open a quoted name; `[` is closed by `]`. */
  readonly nameQuotes: string;
  /** `$tag$ … $tag$` is a string. */
  readonly dollarQuotes: boolean;
  /** In `E'…'` a backslash escapes the next character. */
  readonly escapeStrings: boolean;
  readonly nestedComments: boolean;
  /** A carriage return alone ends a `--` comment. */
  readonly returnEndsComment: boolean;
  /** Characters outside ASCII that are white space, and so no part of a word. */
  readonly spaces?: string;
  /** `@name` is a named marker. */
  readonly atMarkers: boolean;
  /**
   * Statements that hold other statements: `CREATE <one of objects> … <opener> …; END`.
   * All words are in lower case.
   */
  readonly bodies?: { readonly objects: readonly string[]; readonly opener: readonly string[] };
  /** The markers that the engine is sent: `$1`, or `?` with a value for each occurrence. */
  readonly markers: 'numbered' | 'anonymous';
  /** Functions that are known to change the session, in lower case. */
  readonly sessionFunctions?: readonly string[];
  /** Pragmas that leave the session as it is, whatever their argument. */
  readonly statelessPragmas?: readonly string[];
  readonly maxParameters: number;
  readonly savepoints: boolean;
  readonly serializable: boolean;
}
