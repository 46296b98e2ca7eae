import { Assignments, type TargetColumn } from './assignments.ts';
import type { Dialect } from './dialect.ts';
import { readEffects, type Effects } from './effects.ts';
import { Lexer } from './lexer.ts';
import { MarkerGroups, type GroupUse, type Membership } from './marker-groups.ts';
import { Places, type Place } from './places.ts';
import type { Query } from './query.ts';
import { scan } from './scan.ts';
import { Syntax } from './syntax.ts';
import { sourceTables, type TableName } from './tables.ts';

/** One occurrence of a marker in the text that is sent. */
export interface MarkerUse extends Partial<Membership> {
  /** That of its value. */
  readonly index: number;
  readonly start: number;
  readonly end: number;
  readonly place: Place;
  /**
   * Set where a value need not fit the type that the engine infers: in a `cast` of a marker that
   * also has a place of its own, and in a branch of COALESCE or CASE, whose value is `compared`,
   * goes into a column, or is `read` with a literal number for another branch.
   */
  readonly leeway?: 'cast' | 'compared' | 'read' | TargetColumn;
}

/** A PRAGMA statement. */
export interface Pragma {
  readonly schema: string | undefined;
  /** In lower case. */
  readonly name: string;
  /** What follows its `=` or stands in its parentheses, as it is written. */
  readonly value: string | undefined;
}

interface Structure {
  readonly targets: readonly TableName[];
  readonly sources: readonly TableName[];
  readonly markers: readonly MarkerUse[];
  readonly groupUses: readonly GroupUse[];
}

const LEADING_WORDS = 8;
const BEFORE_STAR = ['select', 'distinct', 'all', 'returning', ',', '.'];
const STANDARD: Dialect = {
  ...{ nameQuotes: '"', dollarQuotes: false, escapeStrings: false, atMarkers: false },
  ...{ nestedComments: false, returnEndsComment: false, markers: 'numbered' },
  ...{ maxParameters: 0, savepoints: false, serializable: false },
};

/**
 * All that rowkit knows of a statement from its text, for adapters too. Each part is read when it
 * is first asked for. What the text cannot tell comes out on the safe side.
 */
export class Reading {
  readonly #query: Query;
  readonly #dialect: Dialect;
  #words: readonly string[] | undefined;
  #effects: Effects | undefined;
  #structure: Structure | undefined;
  #onlyItems: ReadonlySet<number> | undefined;

  /** @internal */
  constructor(query: Query, dialect: Dialect) {
    this.#query = query;
    this.#dialect = dialect;
  }

  /** What follows its last token: a semicolon, comments, white space. */
  get trailer(): string {
    const last = this.#syntax().tokens.findLast(
      ({ kind, text }) => kind === 'name' || text !== ';',
    );
    return this.#query.text.slice(last?.end);
  }

  /** Its first few tokens: words in lower case, names without quotes, strings as `''`. */
  get words(): readonly string[] {
    if (this.#words) return this.#words;
    const words: string[] = [];
    for (const { text } of scan(this.#query.text, this.#dialect)) {
      if (words.push(text) === LEADING_WORDS) break;
    }
    return (this.#words = words);
  }

  /** False only for a query that names nothing to write to, not even in a CTE. */
  get writes(): boolean {
    const { copy } = this;
    if (this.#query.verb === 'copy' && !(copy?.client && copy.direction === 'to')) return true;
    return this.#query.writesRows || this.#readEffects().writes;
  }

  /** Whether it may call a function by name, and so do anything. */
  get calls(): boolean {
    return this.functions.size > 0;
  }

  /** The names of those functions. Some may be a type's or an alias's. */
  get functions(): ReadonlySet<string> {
    return this.#readEffects().functions;
  }

  /** What it does to the settings, temporary objects, locks and attachments of its session. */
  get session(): Effects['session'] {
    const { pragma } = this;
    if (!pragma) return this.#readEffects().session;
    if (this.#dialect.statelessPragmas?.includes(pragma.name)) return 'keeps';
    return pragma.value === undefined ? 'unknown' : 'changes';
  }

  /** For a COPY: whether rows go to or from the table, and whether they pass through the client. */
  get copy(): { readonly direction: 'from' | 'to'; readonly client: boolean } | undefined {
    if (this.#query.verb !== 'copy') return undefined;
    const syntax = this.#syntax();
    for (let at = 1; at < syntax.tokens.length; at = syntax.next(at)) {
      const direction = syntax.word(at);
      if (direction !== 'from' && direction !== 'to') continue;
      return { direction, client: ['stdin', 'stdout'].includes(syntax.word(at + 1)) };
    }
    return undefined;
  }

  /** The ENCODING option of a COPY, as it is written. */
  get copyEncoding(): string | undefined {
    if (this.#query.verb !== 'copy') return undefined;
    const syntax = this.#syntax();
    let at = 1;
    while (at < syntax.tokens.length && !['from', 'to'].includes(syntax.word(at))) {
      at = syntax.next(at);
    }
    for (; at + 1 < syntax.tokens.length && syntax.word(at) !== 'where'; at++) {
      // In `force_null (encoding)` it is a column.
      if (syntax.word(at) !== 'encoding' || [',', ')'].includes(syntax.word(at + 1))) continue;
      return syntax.source({ first: at + 1, last: at + 1 });
    }
    return undefined;
  }

  /** Whether its text has anything like `$1`, `$name` or `?`, which the engine may take for a marker. */
  get hasMarkers(): boolean {
    const { text } = this.#query;
    if (!text.includes('$') && !text.includes('?')) return false;
    const lexer = new Lexer(text, this.#dialect);
    for (let kind = lexer.next(); kind !== 'end'; kind = lexer.next()) {
      if (kind !== 'literal' && '$?'.includes(text.charAt(lexer.start))) return true;
    }
    return false;
  }

  /** Whether it has a PIVOT. */
  get pivots(): boolean {
    return this.#readEffects().pivots;
  }

  get pragma(): Pragma | undefined {
    if (this.#query.verb !== 'pragma') return undefined;
    const syntax = this.#syntax();
    const { parts = [''], last = 1 } = syntax.dottedName(1) ?? {};
    const [value] = ['=', '('].includes(syntax.word(last + 1)) ? syntax.items(last + 2) : [];
    const name = parts.at(-1)!.toLowerCase();
    return { schema: parts.at(-2), name, value: value && syntax.source(value) };
  }

  /** The tables that it inserts into, updates, deletes from or merges into, in its CTEs too. */
  get targets(): readonly TableName[] {
    return this.#readStructure().targets;
  }

  /** The tables and views that its FROM, JOIN and USING clauses name. */
  get sources(): readonly TableName[] {
    return this.#readStructure().sources;
  }

  /** Each occurrence of one of the dialect's own markers, in the order of the text. */
  get markers(): readonly MarkerUse[] {
    return this.#readStructure().markers;
  }

  /** The indexes of the values that stand alone in an `IN (…)`. */
  get onlyItems(): ReadonlySet<number> {
    return (this.#onlyItems ??= new Set(
      this.markers.flatMap(({ index, place }) =>
        place.kind === 'compared' && place.as === 'only-item' ? index : [],
      ),
    ));
  }

  /** Where the values of its groups of markers go. */
  get groupUses(): readonly GroupUse[] {
    return this.#readStructure().groupUses;
  }

  /** Whether a `*` stands for columns, unlike that of `count(*)` or a product. */
  get expandsStar(): boolean {
    const syntax = this.#syntax();
    return syntax.tokens.some(
      (_, at) => syntax.word(at) === '*' && BEFORE_STAR.includes(syntax.word(at - 1)),
    );
  }

  /** Whether it has `ON CONFLICT … DO UPDATE`. */
  get upserts(): boolean {
    const syntax = this.#syntax();
    return syntax.tokens.some(
      (_, at) => syntax.word(at) === 'do' && syntax.word(at + 1) === 'update',
    );
  }

  /** For a write, where in its text a RETURNING clause would go. */
  get returningAt(): number {
    const syntax = this.#syntax();
    const { verb } = this.#query;
    // An INSERT's ORDER BY and LIMIT are those of its query.
    const after = verb === 'update' || verb === 'delete' ? ['order', 'limit'] : [];
    const last = syntax.items(0, (at) => after.includes(syntax.word(at))).at(-1)!.last;
    return syntax.tokens[last]!.end;
  }

  /** The first marker like `:id` or `$1` that is left in the text, and so has no value. */
  get strayMarker(): string | undefined {
    const { text } = this.#query;
    const sent = this.#dialect.markers === 'numbered' ? 'numbered' : 'question';
    const lexer = new Lexer(text, this.#dialect);
    for (let kind = lexer.next(); kind !== 'end'; kind = lexer.next()) {
      if (kind !== sent && (kind === 'named' || kind === 'numbered')) {
        return text.slice(lexer.start, lexer.end);
      }
    }
    return undefined;
  }

  #syntax(): Syntax {
    return new Syntax(this.#query.text, this.#dialect);
  }

  #readEffects(): Effects {
    return (this.#effects ??= readEffects(this.#query, this.#dialect, this.words));
  }

  #readStructure(): Structure {
    if (this.#structure) return this.#structure;
    const syntax = this.#syntax();
    const assignments = new Assignments(syntax);
    const places = new Places(syntax, assignments);
    const groups = new MarkerGroups(syntax, assignments, places);
    const leewayAt = (at: number): MarkerUse['leeway'] => {
      const choice = places.choiceAround({ first: at, last: at });
      if (!choice) return undefined;
      if (places.of(choice).kind === 'compared') return 'compared';
      if (this.writes) return assignments.columnAround(at);
      return places.hasNumberBranch(choice) ? 'read' : undefined;
    };
    const found: MarkerUse[] = [];
    syntax.tokens.forEach(({ kind, text, start, end }, at) => {
      if (kind !== 'marker') return;
      const index = text === '?' ? found.length : Number(text.slice(1)) - 1;
      const place = places.of({ first: at, last: at });
      const membership = place.kind === 'assigned' ? undefined : groups.members.get(at);
      const leeway = place.kind === 'assigned' || membership ? undefined : leewayAt(at);
      found.push({ index, start, end, place, ...membership, ...(leeway && { leeway }) });
    });
    const markers = withCastLeeway(found);
    const { targets } = assignments;
    const sources = sourceTables(syntax);
    return (this.#structure = { targets, sources, markers, groupUses: groups.uses });
  }
}

/** In `values ($1, $1::date)` the cast is there to change the value. */
function withCastLeeway(markers: MarkerUse[]): MarkerUse[] {
  if (!markers.some(({ place }) => place.kind === 'cast')) return markers;
  const placed = new Set(
    markers.flatMap(({ index, place }) =>
      place.kind === 'assigned' || place.kind === 'compared' ? index : [],
    ),
  );
  return markers.map((marker) =>
    marker.place.kind === 'cast' && placed.has(marker.index)
      ? { ...marker, leeway: 'cast' }
      : marker,
  );
}

/** A statement that carries its reading, as all that core plans do. */
export interface ReadQuery extends Query {
  readonly reading: Reading;
}

/** The reading of a statement of rowkit's own, which is in the SQL that all engines share. */
export function standardReading(query: Query): Reading {
  return new Reading(query, STANDARD);
}

/** The reading of a statement. It is kept with each that core has planned; another is read in `dialect`. */
export function readingOf(query: Query, dialect = STANDARD): Reading {
  return (query as Partial<ReadQuery>).reading ?? new Reading(query, dialect);
}
