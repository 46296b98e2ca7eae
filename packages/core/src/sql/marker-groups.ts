import type { Assignments, TargetColumn } from './assignments.ts';
import { CHOOSERS } from './keywords.ts';
import type { Places } from './places.ts';
import { isFromClause, isStar, MAX_DEPTH, queryRows, startsQuery } from './query-rows.ts';
import type { Range, Syntax } from './syntax.ts';
import { commonTables, fromItems } from './tables.ts';

/**
 * Markers that SQL gives one type, with nothing among them to tell which: the branches of a CASE,
 * the arguments of COALESCE, a column of VALUES, the two sides of a comparison.
 */
export interface MarkerGroup {
  /** Whether a string literal is among them, which that type would read in its own way. */
  hasLiteral: boolean;
  /** Whether NULLIF tests them against such a literal, which need be no value of that type. */
  hasSentinel: boolean;
  /** Whether their value is stored in a column as it is. */
  isStored: boolean;
  /** Those columns, as far as they are known. */
  readonly columns: TargetColumn[];
  /** Whether it is compared with something outside the group. */
  isCompared: boolean;
  /** How many markers it has. */
  size: number;
}

/** A marker's part in its group. */
export interface Membership {
  readonly group: MarkerGroup;
  /** 1 if it is an array of the group's values, as in `unnest($1)`; -1 in `array[$1]`; else 0. */
  readonly nesting: number;
}

/** A stretch of the text that stands for the value of one group, or for a row of such values. */
export interface GroupUse {
  readonly start: number;
  readonly end: number;
  readonly groups: readonly (MarkerGroup | undefined)[];
  /** Whether it is a query in an IN, so that a row of values needs parentheses in its place. */
  readonly isQuery?: boolean;
}

interface Leaf {
  readonly at: number;
  readonly nesting: number;
}

/** Finds a statement's groups of markers, and where their values go. */
export class MarkerGroups {
  /** By the marker's token. */
  readonly members = new Map<number, Membership>();
  /** In the order of the text; no two overlap. */
  readonly uses: GroupUse[] = [];
  readonly #syntax: Syntax;
  readonly #assignments: Assignments;
  readonly #places: Places;
  /** The groups that are the columns of a FROM item or a CTE, by where that item is named. */
  readonly #sources = new Map<number, readonly (MarkerGroup | undefined)[]>();
  /** The same by `column` and by `relation.column`. */
  readonly #columns = new Map<string, MarkerGroup>();

  constructor(syntax: Syntax, assignments: Assignments, places: Places) {
    this.#syntax = syntax;
    this.#assignments = assignments;
    this.#places = places;
    this.#readRelations();
    for (let at = 0; at < syntax.tokens.length; at++) at = this.#readUse(at) ?? at;
    syntax.tokens.forEach(({ kind }, at) => kind === 'marker' && this.#readComparison(at));
  }

  /** Makes a group of expressions that must have one type, if they hold no more than markers. */
  #group(expressions: readonly (Range | undefined)[], nesting = 0): MarkerGroup | undefined {
    const syntax = this.#syntax;
    const leaves: Leaf[] = [];
    if (!expressions.every((it) => it && this.#collect(it, nesting, leaves, 0))) return undefined;
    const markers = leaves.filter(({ at }) => syntax.kind(at) === 'marker');
    if (markers.length === 0 || markers.some(({ at }) => this.members.has(at))) return undefined;
    const hasLiteral = leaves.some(({ at }) => syntax.kind(at) === 'string');
    const size = markers.length;
    const hasSentinel = leaves.some(
      ({ at }) => syntax.kind(at) === 'string' && syntax.word(syntax.level(at) - 1) === 'nullif',
    );
    const group = {
      hasLiteral,
      hasSentinel,
      isStored: false,
      columns: [],
      isCompared: false,
      size,
    };
    for (const { at, nesting } of markers) this.members.set(at, { group, nesting });
    return group;
  }

  /** Adds the tokens whose value an expression may take; false if it has a type of its own. */
  #collect(expression: Range, nesting: number, leaves: Leaf[], depth: number): boolean {
    const syntax = this.#syntax;
    const { first, last } = syntax.unwrap(expression);
    const word = syntax.word(first);
    if (first === last) {
      leaves.push({ at: first, nesting });
      return word === 'null' || syntax.kind(first) === 'marker' || syntax.kind(first) === 'string';
    }
    const all = (parts: readonly Range[], change = 0): boolean =>
      parts.every((part) => this.#collect(part, nesting + change, leaves, depth + 1));
    if (depth > MAX_DEPTH) return false;
    if (word === 'select') return all([{ first: first + 1, last }]);
    if (word === 'case') return syntax.partner(first) === last && all(branches(syntax, first));
    if (this.#opensList(first))
      return syntax.partner(first) === last && all(syntax.items(first + 1), -1);
    if (syntax.partner(first + 1) !== last || last === first + 1) return false;
    if (CHOOSERS.has(word)) return all(syntax.items(first + 2));
    if (word === 'if') return all(syntax.items(first + 2).slice(1));
    if (word === 'unnest') return all([{ first: first + 2, last: last - 1 }], 1);
    return word === 'array' && syntax.word(last) === ']' && all(syntax.items(first + 2), -1);
  }

  /** DuckDB's `[a, b]`, which is neither a subscript nor a row of a larger array. */
  #opensList(at: number): boolean {
    const syntax = this.#syntax;
    if (syntax.word(at) !== '[' || syntax.word(at - 1) === 'array') return false;
    return !syntax.endsOperand(at - 1) && syntax.word(syntax.level(at)) !== '[';
  }

  #queryColumns(first: number): (MarkerGroup | undefined)[] {
    const rows = queryRows(this.#syntax, first);
    return (rows[0] ?? []).map((_, position) => this.#group(rows.map((row) => row[position])));
  }

  #readRelations(): void {
    const syntax = this.#syntax;
    const named = (open: number): (string | undefined)[] =>
      (queryRows(syntax, open + 1)[0] ?? []).map(({ alias }, i) => alias ?? `column${i + 1}`);
    const common = new Map<
      string,
      [readonly (MarkerGroup | undefined)[], (string | undefined)[]]
    >();
    for (const { name, at, body } of commonTables(syntax)) {
      if (!startsQuery(syntax, body + 1)) continue;
      common.set(name, [this.#queryColumns(body + 1), this.#nameList(at + 1) ?? named(body)]);
    }
    for (const at of fromItems(syntax)) {
      let [groups, names] = common.get(syntax.name(at) ?? '') ?? [[], []];
      let after = syntax.next(at);
      if (syntax.word(at) === '(') [groups, names] = [this.#queryColumns(at + 1), named(at)];
      else if (syntax.word(at) === 'unnest' && syntax.word(after) === '(') {
        groups = syntax.items(after + 1).map((item) => this.#group([item], 1));
        after = syntax.next(after);
        if (syntax.word(after) === 'with') after += 2;
        names = [syntax.name(syntax.skip(after, 'as'))];
      }
      if (!groups.some(Boolean)) continue;
      const alias = syntax.skip(after, 'as');
      const isAlias = syntax.endsOperand(alias) && syntax.word(alias) !== 'join';
      const listed = (isAlias && this.#nameList(alias + 1)) || [];
      this.#sources.set(at, groups);
      groups.forEach((group, position) => {
        const column = listed[position] ?? names[position];
        for (const relation of ['', syntax.name(at), syntax.name(alias)]) {
          if (group && relation !== undefined) this.#columns.set(`${relation}.${column}`, group);
        }
      });
    }
  }

  #nameList(open: number): (string | undefined)[] | undefined {
    const syntax = this.#syntax;
    if (syntax.word(open) !== '(') return undefined;
    return syntax.items(open + 1).map(({ first }) => syntax.name(first));
  }

  /** Notes the use that starts at the token, if one does, and gives its last token. */
  #readUse(first: number): number | undefined {
    const syntax = this.#syntax;
    const word = syntax.word(first);
    const open = syntax.level(first);
    const isQuery = first === open + 1 && startsQuery(syntax, first);
    if (isQuery && syntax.word(open - 1) === 'in') {
      const groups = this.#starGroups(first + 1) ?? this.#queryColumns(first);
      if (!groups.every(Boolean)) return undefined;
      return this.#use({ first, last: syntax.end(open) - 1 }, groups, true);
    }
    if (first === 0 && syntax.word(0) === 'select') this.#queryColumns(0);

    const star = { first, last: syntax.word(first + 1) === '.' ? first + 2 : first };
    const starred = isStar(syntax, star) && this.#assignments.stores(star);
    if (starred) return this.#use(star, this.#starGroups(star.last) ?? []);

    const opens =
      word === 'case' ||
      this.#opensList(first) ||
      (word === '(' && syntax.word(first + 1) === 'select');
    const isIf = word === 'if' && syntax.word(first + 1) === '(';
    const isCall = CHOOSERS.has(word) || isIf || word === 'unnest' || word === 'array';
    if (opens || isCall) {
      const range = { first, last: syntax.partner(opens ? first : first + 1) };
      const isValue = word !== '(' || !['in', 'exists', 'as'].includes(syntax.word(first - 1));
      return isValue ? this.#use(range, [this.#group([range])]) : undefined;
    }
    return this.#readReference(first);
  }

  #readReference(first: number): number | undefined {
    const syntax = this.#syntax;
    const name = this.#columns.size > 0 ? syntax.dottedName(first) : undefined;
    if (!name || syntax.word(first - 1) === '.' || syntax.word(name.last + 1) === '(') return;
    const qualified = name.parts.length > 1;
    const group = this.#columns.get(`${qualified ? '' : '.'}${name.parts.join('.')}`);
    const place = group && this.#places.of(name);
    if (!place || place.kind === 'null-test') return undefined;
    // A bare name could as well be in a list of names, so it counts only where none can be.
    const isChoice = place.kind === 'argument' && CHOOSERS.has(place.name);
    const isValue = isChoice || ['assigned', 'compared', 'operand'].includes(place.kind);
    return qualified || isValue ? this.#use(name, [group]) : undefined;
  }

  /** The groups that the `*` of `SELECT * FROM source` stands for. */
  #starGroups(star: number): readonly (MarkerGroup | undefined)[] | undefined {
    const syntax = this.#syntax;
    if (syntax.word(star) !== '*') return undefined;
    const end = syntax.end(syntax.level(star));
    let from = star;
    while (from < end && !isFromClause(syntax, from)) from = syntax.next(from);
    return this.#sources.get(from + 1);
  }

  #use(range: Range, groups: GroupUse['groups'], isQuery = false): number | undefined {
    if (!groups.some(Boolean)) return undefined;
    const { tokens } = this.#syntax;
    const { start } = tokens[range.first]!;
    this.uses.push({ start, end: tokens[range.last]!.end, groups, isQuery });
    const stored = this.#syntax.unwrap(range);
    const isCompared = isQuery || this.#places.of(range).kind === 'compared';
    groups.forEach((group, offset) => {
      if (group && isCompared) group.isCompared = true;
      if (!group || !this.#assignments.stores(stored)) return;
      group.isStored = true;
      const column =
        this.#assignments.columnOf(stored) ?? this.#assignments.columnOfStar(stored, offset);
      if (column) group.columns.push(column);
    });
    return range.last;
  }

  /** Joins a marker to the marker that it is compared with. */
  #readComparison(at: number): void {
    const place = this.#places.of({ first: at, last: at });
    if (place.kind !== 'compared' || place.other > at || this.members.has(at)) return;
    const subject = { first: place.other, last: place.other };
    if (this.#syntax.kind(place.other) !== 'marker') return;
    if (this.#places.of(subject).kind !== 'compared') return;
    const group = this.members.get(place.other)?.group ?? this.#group([subject])!;
    group.size++;
    this.members.set(at, { group, nesting: place.as === 'list' ? 1 : 0 });
  }
}

/** What follows each THEN and the ELSE of a CASE. */
function branches(syntax: Syntax, open: number): Range[] {
  const found: Range[] = [];
  const end = syntax.partner(open);
  for (let at = open + 1, first = -1; at <= end; at = syntax.next(at)) {
    const word = syntax.word(at);
    if (first >= 0 && (at === end || word === 'when' || word === 'else')) {
      found.push({ first, last: at - 1 });
      first = -1;
    }
    if (word === 'then' || word === 'else') first = at + 1;
  }
  return found;
}
