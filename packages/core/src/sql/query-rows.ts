import { wordSet } from './keywords.ts';
import type { Range, Syntax } from './syntax.ts';

/** An item of a SELECT list or of a row of VALUES. */
export interface Item extends Range {
  readonly alias?: string | undefined;
}

/** Deeper than any query that a person or a builder writes. */
export const MAX_DEPTH = 32;

const SET_OPERATORS = wordSet('union intersect except');
const AFTER_SELECT_LIST = wordSet(
  `from where group having window qualify order limit offset fetch for into on returning
   union intersect except`,
);

/** Whether a query starts at the token. */
export function startsQuery(syntax: Syntax, at: number): boolean {
  return ['select', 'values', 'with', 'from', 'table'].includes(syntax.word(at));
}

/** Whether the token is a FROM that starts a clause. */
export function isFromClause(syntax: Syntax, at: number): boolean {
  const compares = syntax.word(at - 1) === 'distinct' && syntax.word(at - 2) !== 'select';
  return syntax.word(at) === 'from' && !compares;
}

/** The rows that the query at `first` spells out: each row of VALUES, and each SELECT's list. */
export function queryRows(syntax: Syntax, first: number, depth = 0): Item[][] {
  const rows: Item[][] = [];
  const end = syntax.end(syntax.level(first));
  let atBranch = true;
  for (let at = first; at < end && depth < MAX_DEPTH; at = syntax.next(at)) {
    const word = syntax.word(at);
    if (word === 'select') rows.push(selectList(syntax, at));
    else if (word === 'values' && syntax.word(at + 1) === '(') {
      do rows.push(syntax.items(at + 2));
      while (syntax.word((at = syntax.next(at + 1))) === ',' && syntax.word(at + 1) === '(');
      at = syntax.partner(at - 1);
    } else if (word === '(' && atBranch) {
      for (const row of queryRows(syntax, at + 1, depth + 1)) rows.push(row);
    } else if (word === 'returning' || (word === 'on' && syntax.word(at + 1) === 'conflict')) break;
    atBranch = SET_OPERATORS.has(word) || (atBranch && (word === 'all' || word === 'distinct'));
  }
  return rows;
}

function selectList(syntax: Syntax, select: number): Item[] {
  let first = syntax.skip(select + 1, 'all', 'distinct');
  if (syntax.word(first) === 'on') first = syntax.next(first + 1);
  const ends = (at: number): boolean => {
    const [before, word] = [syntax.word(at - 1), syntax.word(at)];
    if (before === 'as' || (before === 'within' && word === 'group')) return false;
    return word === 'from' ? isFromClause(syntax, at) : AFTER_SELECT_LIST.has(word);
  };
  return syntax.items(first, ends).map(({ first, last }) => {
    // DuckDB's `name: value`.
    if (syntax.word(first + 1) === ':' && first + 2 <= last) {
      return { first: first + 2, last, alias: syntax.name(first) };
    }
    const alias = syntax.name(last);
    if (alias === undefined || last === first || syntax.partner(last) < last)
      return { first, last };
    if (syntax.word(last - 1) === 'as') return { first, last: last - 2, alias };
    const bare = syntax.kind(last - 1) === 'marker' || syntax.partner(last - 1) < last - 1;
    const isTest = alias === 'isnull' || alias === 'notnull';
    return bare && !isTest ? { first, last: last - 1, alias } : { first, last };
  });
}

/** Whether the item is `*` or `name.*`. */
export function isStar(syntax: Syntax, { first, last }: Range): boolean {
  return syntax.word(first) === '*' || syntax.word(last) === '*';
}
