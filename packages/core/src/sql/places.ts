import type { Assignments, TargetColumn } from './assignments.ts';
import { BEFORE_EXPRESSION, BEFORE_OPERAND, CHOOSERS, wordSet } from './keywords.ts';
import { isFromClause, MAX_DEPTH, startsQuery } from './query-rows.ts';
import type { Token } from './scan.ts';
import type { Range, Syntax } from './syntax.ts';
import { fromItems } from './tables.ts';

/** Where a marker stands. All kinds but the first two follow the rule for "elsewhere". */
export type Place =
  /** It is the whole of what is stored in a column. */
  | ({ readonly kind: 'assigned' } & TargetColumn)
  | {
      readonly kind: 'compared';
      /** `list` for `= ANY($1)`, whose items are compared; `only-item` for `IN ($1)`. */
      readonly as: 'value' | 'list' | 'only-item';
      /** The token at which the other side ends or starts. */
      readonly other: number;
      /** For a `list`: the stretch of text that holds it, with its `ANY (…)`. */
      readonly list?: { readonly start: number; readonly end: number };
      /** For an item of a row: the stretch of text, free of markers, that it is compared with. */
      readonly counterpart?: { readonly start: number; readonly end: number };
      /** It is an item of a row that stands beside an operator, and not in a list. */
      readonly inRow?: true;
      /** It is `name = $1` among a table function's arguments, which to DuckDB names one. */
      readonly mayBeNamed?: true;
    }
  /** `$1 IS [NOT] NULL`. */
  | { readonly kind: 'null-test' }
  /** The statement gives it a type. */
  | { readonly kind: 'cast' }
  /**
   * It is an argument of a function or a row: at `position` from 0, or -1 after a keyword or a
   * name. `at` is the offset of the function's name.
   */
  | {
      readonly kind: 'argument';
      readonly name: string;
      readonly at: number;
      readonly position: number;
      readonly count: number;
    }
  /** It is a whole operand. `at` is the offset of the operator; `alone`, that the other is a marker. */
  | {
      readonly kind: 'operand';
      readonly name: string;
      readonly at: number;
      readonly side: 'left' | 'right';
      readonly alone: boolean;
      /** It is the whole key of JSON's `->` or `->>`, and cannot be the body of a lambda. */
      readonly isKey?: true;
    }
  /** `mayBeNamed` for `name := $1` among a table function's arguments. */
  | { readonly kind: 'elsewhere'; readonly mayBeNamed?: true };

const COMPARISONS = wordSet('= == <> != < > <= >= like ilike');
const QUANTIFIERS = wordSet('any all some');
const OPENERS = wordSet('( [ { , := =>');
const ARROWS = wordSet('-> ->>');
const POSTFIXES = wordSet(':: [ . at');
const ELSEWHERE: Place = { kind: 'elsewhere' };

/** Tells where an operand of a statement stands. */
export class Places {
  readonly #syntax: Syntax;
  readonly #assignments: Assignments;
  /** The BETWEEN of each AND that has one. */
  readonly #betweens = new Map<number, number>();
  /** For each level, the position of each of its items, by its first token. */
  readonly #lists = new Map<number, Map<number, number>>();
  /** The last token of each FROM item's name. */
  #fromItems: Set<number | undefined> | undefined;
  /** The first token of each choice that has a literal number for a branch. */
  #numberChoices: Set<number> | undefined;

  constructor(syntax: Syntax, assignments: Assignments) {
    this.#syntax = syntax;
    this.#assignments = assignments;
    const pending = new Map<number, number>();
    syntax.tokens.forEach((_, at) => {
      const level = syntax.level(at);
      if (syntax.word(at) === 'between') pending.set(level, at);
      else if (syntax.word(at) === 'and' && pending.has(level)) {
        this.#betweens.set(at, pending.get(level)!);
        pending.delete(level);
      }
    });
  }

  of(operand: Range, depth = 0): Place {
    const syntax = this.#syntax;
    const column = this.#assignments.columnOf(operand);
    if (column) return { kind: 'assigned', ...column };
    const { first, last } = this.#withParentheses(operand);
    const [before, after] = [syntax.word(first - 1), syntax.word(last + 1)];
    const inCast = before === '(' && ['cast', 'try_cast'].includes(syntax.word(first - 2));
    if (after === '::' || (inCast && after === 'as')) return { kind: 'cast' };
    if (POSTFIXES.has(after) || depth > MAX_DEPTH) return ELSEWHERE;

    const starts = this.#startsExpression(first);
    if (starts && this.#isNullTest(last + 1)) return { kind: 'null-test' };
    const rightOperator = this.#isOperator(last + 1);
    const left = rightOperator ? undefined : this.#comparisonBefore(first);
    if (left !== undefined) {
      if (before === 'in') return this.#list(left, { first, last });
      const place = compared('value', left);
      return before === '=' && this.#namesArgument(left) ? { ...place, mayBeNamed: true } : place;
    }
    const right = starts ? this.#comparisonAfter(last) : undefined;
    if (right !== undefined) return compared('value', right);
    if (!rightOperator && (before === ':=' || before === '=>') && this.#namesArgument(first - 2)) {
      return { kind: 'elsewhere', mayBeNamed: true };
    }
    if (this.#isOperator(first - 1)) return this.#operand(first - 1, 'right');
    if (rightOperator) return this.#operand(last + 1, 'left');
    return this.#asItem({ first, last }, depth);
  }

  #list(other: number, { first, last }: Range): Place {
    const { tokens } = this.#syntax;
    const list = { start: tokens[first]!.start, end: tokens[last]!.end };
    return { ...compared('list', other), list };
  }

  /** Whether the token is a name that starts an argument of a function in a FROM clause. */
  #namesArgument(at: number): boolean {
    const syntax = this.#syntax;
    const open = syntax.level(at);
    if (syntax.name(at) === undefined || !['(', ','].includes(syntax.word(at - 1))) return false;
    if (syntax.word(open) !== '(' || syntax.name(open - 1) === undefined) return false;
    this.#fromItems ??= new Set(fromItems(syntax).map((item) => syntax.dottedName(item)?.last));
    return this.#fromItems.has(open - 1) || syntax.word(open - 2) === 'call';
  }

  #withParentheses({ first, last }: Range): Range {
    const syntax = this.#syntax;
    while (syntax.word(first - 1) === '(' && syntax.partner(first - 1) === last + 1) {
      if (!this.#isBare(first - 1)) break;
      first--;
      last++;
    }
    return { first, last };
  }

  /** Whether a parenthesis only groups, or makes a row. */
  #isBare(open: number): boolean {
    const word = this.#syntax.word(open - 1);
    const takesList = word === 'in' || word === 'values' || word === 'if' || QUANTIFIERS.has(word);
    return !takesList && !this.#syntax.endsOperand(open - 1);
  }

  /** An operator that binds tighter than a comparison. */
  #isOperator(at: number): boolean {
    const word = this.#syntax.word(at);
    return this.#syntax.kind(at) === 'operator' && !COMPARISONS.has(word) && word !== '=>';
  }

  #startsExpression(at: number): boolean {
    if (this.#assignments.signs.has(at - 1)) return true;
    const before = this.#syntax.word(at - 1);
    if (before === 'not' && this.#syntax.word(at - 2) === 'is') return false;
    return OPENERS.has(before) || (BEFORE_EXPRESSION.has(before) && !this.#betweens.has(at - 1));
  }

  #isNullTest(at: number): boolean {
    const syntax = this.#syntax;
    const word = syntax.word(at);
    if (word === 'is') return syntax.word(syntax.skip(at + 1, 'not')) === 'null';
    return word === 'isnull' || word === 'notnull';
  }

  /** If the operand at `first` is the right side of a comparison, where its left side ends. */
  #comparisonBefore(first: number): number | undefined {
    const syntax = this.#syntax;
    let at = this.#betweens.get(first - 1) ?? first - 1;
    if (syntax.word(at) === 'symmetric') at--;
    const word = syntax.word(at);
    const level = syntax.level(at);
    if (word === 'when' && syntax.word(level) === 'case' && syntax.word(level + 1) !== 'when') {
      return level + 1;
    }
    if (word === 'from' && !isFromClause(syntax, at)) at -= 2;
    else if (word === 'not' && syntax.word(at - 1) === 'is') at--;
    else if (!COMPARISONS.has(word) && !['between', 'in', 'is'].includes(word)) return undefined;
    if (this.#assignments.signs.has(at)) return undefined;
    while (['not', 'is'].includes(syntax.word(at - 1))) at--;
    return at - 1;
  }

  /** If the operand that ends at `last` is the left side of a comparison, where the right starts. */
  #comparisonAfter(last: number): number | undefined {
    const syntax = this.#syntax;
    if (this.#assignments.signs.has(last + 1)) return undefined;
    const at = syntax.skip(syntax.skip(last + 1, 'is'), 'not');
    const word = syntax.word(at);
    if (word === 'distinct' && syntax.word(at + 1) === 'from') return at + 2;
    return COMPARISONS.has(word) || word === 'between' || word === 'in' ? at + 1 : undefined;
  }

  #operand(at: number, side: 'left' | 'right'): Place {
    const syntax = this.#syntax;
    const other = side === 'left' ? at + 1 : at - 1;
    const typed = side === 'left' && syntax.word(other + 1) === '::';
    const unary = side === 'right' && !syntax.endsOperand(other);
    const alone = unary || (syntax.kind(other) === 'marker' && !typed);
    const isKey = side === 'right' && this.#takesKey(at);
    const { text: name, start } = syntax.tokens[at]!;
    return { kind: 'operand', name, at: start, side, alone, ...(isKey && { isKey }) };
  }

  #takesKey(operator: number): boolean {
    const syntax = this.#syntax;
    const after = syntax.next(operator + 1);
    const continues = this.#isOperator(after) && !ARROWS.has(syntax.word(after));
    if (!ARROWS.has(syntax.word(operator)) || continues) return false;
    // A lambda is an argument, and never the first.
    const before = syntax.partner(operator - 1) - 1;
    const open = syntax.level(operator);
    const isArgument = syntax.word(open) === '(' && !startsQuery(syntax, open + 1);
    const mayBeLambda =
      isArgument && (syntax.word(before) === ',' || syntax.word(open - 2) === '.');
    return syntax.word(operator) === '->>' || !mayBeLambda;
  }

  /** The COALESCE, the CASE or their like whose value the operand may be. */
  choiceAround(operand: Range): Range | undefined {
    const syntax = this.#syntax;
    const { first, last } = this.#withParentheses(operand);
    const open = syntax.level(first);
    const [before, after] = [syntax.word(first - 1), syntax.word(last + 1)];
    if (syntax.word(open) === 'case') {
      const isBranch = ['then', 'else'].includes(before) && ['when', 'else', 'end'].includes(after);
      return isBranch ? { first: open, last: syntax.partner(open) } : undefined;
    }
    const chooses = CHOOSERS.has(syntax.word(open - 1)) || syntax.word(open - 1) === 'if';
    const isArgument = ['(', ','].includes(before) && [',', ')'].includes(after);
    return chooses && isArgument ? { first: open - 1, last: syntax.partner(open) } : undefined;
  }

  /** Whether a number, written out, is a branch of what `choiceAround` gave. */
  hasNumberBranch(choice: Range): boolean {
    const syntax = this.#syntax;
    this.#numberChoices ??= new Set(
      syntax.tokens.flatMap(({ kind }, at) => {
        if (kind !== 'number') return [];
        const first = syntax.word(at - 1) === '-' ? at - 1 : at;
        return this.choiceAround({ first, last: at })?.first ?? [];
      }),
    );
    return this.#numberChoices.has(choice.first);
  }

  /** The place of an operand that may be a whole item between parentheses. */
  #asItem({ first, last }: Range, depth: number): Place {
    const syntax = this.#syntax;
    const open = syntax.level(first);
    if (syntax.word(open) !== '(' || startsQuery(syntax, open + 1)) return ELSEWHERE;
    const list = this.#listAt(open);
    const position = list.get(first) ?? -1;
    const before = syntax.word(open - 1);
    const ends = syntax.word(last + 1) === ',' || last + 1 === syntax.partner(open);
    const whole = position >= 0 && ends;

    if (whole && before === 'in') {
      const subject = syntax.word(open - 2) === 'not' ? open - 3 : open - 2;
      const alone = list.size === 1 && first === last;
      return compared(alone ? 'only-item' : 'value', subject);
    }
    const subject = QUANTIFIERS.has(before) ? this.#comparisonBefore(open - 1) : undefined;
    if (whole && subject !== undefined) {
      return this.#list(subject, { first: open - 1, last: syntax.partner(open) });
    }
    if (whole && (before === 'row' || this.#isBare(open))) {
      const row = { first: before === 'row' ? open - 1 : open, last: syntax.partner(open) };
      const place = this.of(row, depth + 1);
      if (place.kind === 'compared') {
        const counterpart = depth === 0 && this.#counterpart(place.other, position, list.size);
        const inRow = syntax.word(syntax.level(row.first) - 1) !== 'in';
        return {
          ...compared('value', place.other),
          ...(counterpart && { counterpart }),
          ...(inRow && { inRow }),
        };
      }
    }
    const isRow = whole && list.size > 1 && this.#isBare(open) && syntax.word(open - 2) !== ')';
    const name = isRow ? 'row' : syntax.name(open - 1);
    const isKeyword = !isRow && BEFORE_OPERAND.has(before) && before !== 'if';
    if (name === undefined || isKeyword) return ELSEWHERE;
    const at = syntax.tokens[isRow ? open : open - 1]!.start;
    return { kind: 'argument', name, at, position, count: list.size };
  }

  /** The item at `position` of the row of `size` items that starts or ends at `other`. */
  #counterpart(
    other: number,
    position: number,
    size: number,
  ): Pick<Token, 'start' | 'end'> | false {
    const syntax = this.#syntax;
    const open = Math.min(other, syntax.partner(other));
    if (syntax.word(open) !== '(' || startsQuery(syntax, open + 1) || size < 2) return false;
    const items = syntax.items(open + 1);
    if (items.length !== size || !(this.#isBare(open) || syntax.word(open - 1) === 'row'))
      return false;
    const { first, last } = items[position]!;
    const tokens = syntax.tokens.slice(first, last + 1);
    if (tokens.some(({ kind }) => kind === 'marker')) return false;
    return { start: tokens[0]!.start, end: tokens.at(-1)!.end };
  }

  #listAt(open: number): Map<number, number> {
    let list = this.#lists.get(open);
    if (!list) {
      const items = this.#syntax.items(open + 1);
      list = new Map(items.map(({ first }, i) => [this.#syntax.skip(first, 'distinct'), i]));
      this.#lists.set(open, list);
    }
    return list;
  }
}

function compared(
  as: 'value' | 'list' | 'only-item',
  other: number,
): Extract<Place, { kind: 'compared' }> {
  return { kind: 'compared', as, other };
}
