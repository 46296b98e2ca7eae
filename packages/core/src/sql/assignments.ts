import { wordSet } from './keywords.ts';
import { isFromClause, isStar, queryRows, startsQuery, type Item } from './query-rows.ts';
import type { Range, Syntax } from './syntax.ts';
import { tableName, type TableName } from './tables.ts';

/** A column that a statement stores into. */
export interface TargetColumn {
  readonly table: TableName;
  /** Its name or, in an INSERT that lists none, its position from 0. */
  readonly column: string | number;
  /** For a named column: an expression on the table that has the type of what is stored. */
  readonly sql?: string;
  /** Whether it is a field or an element of the column that is stored, as in `SET a[1] = …`. */
  readonly isPart?: boolean;
}

const AFTER_SET_LIST = wordSet('where returning when order limit on');
const NO_STATEMENT_BEFORE_UPDATE = wordSet('for key on of or before after');

/** What a statement writes, in its CTEs too. */
export class Assignments {
  readonly targets: TableName[] = [];
  /** Where the `=` of each item of a SET list stands. */
  readonly signs = new Set<number>();
  readonly #syntax: Syntax;
  /** By the first token of the expression, without its parentheses. */
  readonly #stored = new Map<number, { readonly last: number; readonly to?: TargetColumn }>();
  readonly #stars = new Map<number, (offset: number) => TargetColumn | undefined>();

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
    /** The table of the INSERT or MERGE on each level. */
    const current = new Map<number, TableName | undefined>();
    syntax.tokens.forEach((_, at) => {
      const word = syntax.word(at);
      const level = syntax.level(at);
      const before = syntax.word(at - 1);
      // `INSERT OR REPLACE` and `UPDATE OR IGNORE`.
      const next = syntax.word(at + 1) === 'or' ? at + 3 : at + 1;
      if (word === 'insert' && before === 'then') this.#readInsert(at + 1, current.get(level));
      else if (word === 'update' && syntax.word(at + 1) === 'set') {
        this.#readSet(at + 2, current.get(level));
      } else if (word === 'update' && !NO_STATEMENT_BEFORE_UPDATE.has(before)) {
        this.#readUpdate(next);
      } else if (word === 'delete' && syntax.word(next) === 'from') this.#readTarget(next + 1);
      else if (['insert', 'replace', 'merge'].includes(word) && before !== 'or') {
        if (syntax.word(next) !== 'into') return;
        const [table, after] = this.#readTarget(next + 1);
        current.set(level, table);
        if (word !== 'merge') this.#readInsert(after, table);
      }
    });
  }

  /** Whether the expression is the whole of what is stored in some column. */
  stores({ first, last }: Range): boolean {
    return this.#stored.get(first)?.last === last;
  }

  /** That column, if it is known. */
  columnOf(expression: Range): TargetColumn | undefined {
    return this.stores(expression) ? this.#stored.get(expression.first)!.to : undefined;
  }

  /** What `columnAround` gives for each marker. */
  #within: Map<number, TargetColumn | undefined> | undefined;

  /** The column of the innermost stored expression that holds the marker, if it is known. */
  columnAround(at: number): TargetColumn | undefined {
    if (!this.#within) {
      const within = (this.#within = new Map<number, TargetColumn | undefined>());
      const open: { readonly last: number; readonly to?: TargetColumn }[] = [];
      this.#syntax.tokens.forEach(({ kind }, token) => {
        while (open.length > 0 && open.at(-1)!.last < token) open.pop();
        if (this.#stored.has(token)) open.push(this.#stored.get(token)!);
        if (kind === 'marker') within.set(token, open.at(-1)?.to);
      });
    }
    return this.#within.get(at);
  }

  /** The column that takes the value at `offset` among those that a stored `*` stands for. */
  columnOfStar({ first }: Range, offset: number): TargetColumn | undefined {
    return this.#stars.get(first)?.(offset);
  }

  /** Gives the table, and the token after it and its alias. */
  #readTarget(at: number): [TableName | undefined, number] {
    const syntax = this.#syntax;
    const name = syntax.dottedName(syntax.skip(at, 'only'));
    if (!name) return [undefined, at];
    this.targets.push(tableName(syntax, name));
    const after = syntax.skip(name.last + 1, '*');
    return [this.targets.at(-1), syntax.word(after) === 'as' ? after + 2 : after];
  }

  #readUpdate(first: number): void {
    const syntax = this.#syntax;
    // The longest way there is `only a.b.c as d indexed by e`.
    for (let at = first + 1; at < first + 12; at++) {
      if (syntax.word(at) === 'set') return this.#readSet(at + 1, this.#readTarget(first)[0]);
      if (syntax.name(at) === undefined && !['.', '*'].includes(syntax.word(at))) return;
    }
  }

  #readSet(first: number, table: TableName | undefined): void {
    const syntax = this.#syntax;
    const ends = (at: number): boolean =>
      at > first && (isFromClause(syntax, at) || AFTER_SET_LIST.has(syntax.word(at)));
    for (const item of syntax.items(first, ends)) {
      let sign = item.first;
      while (sign < item.last && syntax.word(sign) !== '=') sign = syntax.next(sign);
      if (sign >= item.last) continue;
      this.signs.add(sign);
      if (syntax.word(item.first) !== '(') {
        const column = this.#column(table, { first: item.first, last: sign - 1 });
        this.#note({ first: sign + 1, last: item.last }, column);
        continue;
      }
      const columns = syntax.items(item.first + 1).map((name) => this.#column(table, name));
      const open = syntax.skip(sign + 1, 'row');
      if (syntax.word(open) !== '(' || syntax.partner(open) !== item.last) continue;
      const isQuery = startsQuery(syntax, open + 1);
      const rows = isQuery ? queryRows(syntax, open + 1) : [syntax.items(open + 1)];
      for (const row of rows) this.#noteRow(row, (position) => columns[position]);
    }
  }

  #readInsert(first: number, table: TableName | undefined): void {
    const syntax = this.#syntax;
    const byName = syntax.word(first) === 'by' && syntax.word(first + 1) === 'name';
    let at = syntax.word(first) === 'by' ? first + 2 : first;
    let columns: (TargetColumn | undefined)[] | undefined;
    const listed = syntax.word(at + 1) !== '(' && !startsQuery(syntax, at + 1);
    if (syntax.word(at) === '(' && listed) {
      columns = syntax.items(at + 1).map((name) => this.#column(table, name));
      at = syntax.next(at);
    }
    if (syntax.word(at) === 'overriding') at += 3;
    // A MERGE has one row of VALUES, and its next clause may have another.
    const merges = syntax.word(first - 2) === 'then';
    if (merges && syntax.word(at) !== 'values') return;
    for (const row of merges ? [syntax.items(at + 2)] : queryRows(syntax, at)) {
      this.#noteRow(row, (position) => {
        if (!byName) return columns ? columns[position] : table && { table, column: position };
        const { alias, first = 0, last = 0 }: Partial<Item> = row[position] ?? {};
        const name = syntax.word(first - 1) === ':' ? first - 2 : syntax.skip(last + 1, 'as');
        return alias === undefined ? undefined : this.#column(table, { first: name, last: name });
      });
    }
  }

  #noteRow(row: readonly Range[], columnAt: (position: number) => TargetColumn | undefined): void {
    let counted = true;
    row.forEach((item, position) => {
      if (counted && isStar(this.#syntax, item)) {
        this.#stars.set(item.first, (offset) => columnAt(position + offset));
        counted = false;
      }
      this.#note(item, counted ? columnAt(position) : undefined);
    });
  }

  #note(expression: Range, to: TargetColumn | undefined): void {
    const { first, last } = this.#syntax.unwrap(expression);
    this.#stored.set(first, to ? { last, to } : { last });
  }

  #column(table: TableName | undefined, { first, last }: Range): TargetColumn | undefined {
    const syntax = this.#syntax;
    const column = syntax.name(first);
    if (table === undefined || column === undefined) return undefined;
    let sql = quoted(syntax, first);
    for (let at = first + 1; at <= last; at = syntax.next(at)) {
      if (syntax.word(at) === '.') sql = `(${sql}).${quoted(syntax, ++at)}`;
      else if (syntax.word(at) !== '[') return undefined;
      else sql += isSlice(syntax, at) ? '[null:null]' : '[null]';
    }
    return { table, column, sql, isPart: last > first };
  }
}

/** In an expression, a bare word such as `exists` may mean something else. */
function quoted(syntax: Syntax, at: number): string {
  return `"${(syntax.name(at) ?? '').replaceAll('"', '""')}"`;
}

function isSlice(syntax: Syntax, open: number): boolean {
  for (let at = open + 1; at < syntax.partner(open); at = syntax.next(at)) {
    if (syntax.word(at).startsWith(':') && syntax.word(at) !== '::') return true;
  }
  return false;
}
