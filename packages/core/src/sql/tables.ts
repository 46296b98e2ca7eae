import { wordSet } from './keywords.ts';
import { isFromClause, startsQuery } from './query-rows.ts';
import type { DottedName, Syntax } from './syntax.ts';

/** A table as a statement names it. */
export interface TableName {
  /** As it is written, for use in other SQL. */
  readonly sql: string;
  /** Without quotes. Those that had none are in lower case. */
  readonly parts: readonly string[];
}

/** A query with a name, in a WITH clause. */
export interface CommonTable {
  readonly name: string;
  /** Where its name stands, and the parenthesis that opens its query. */
  readonly at: number;
  readonly body: number;
}

const WITH_FROM_CLAUSE = wordSet('select update delete merge');
const AFTER_FROM_CLAUSE = wordSet(
  `where group having window qualify order limit offset fetch for returning select set when do
   union intersect except`,
);

/** The table whose name is at these tokens. */
export function tableName(syntax: Syntax, name: DottedName): TableName {
  return { sql: syntax.source(name), parts: name.parts };
}

/** The queries of every WITH clause. */
export function commonTables(syntax: Syntax): CommonTable[] {
  const found: CommonTable[] = [];
  syntax.tokens.forEach((_, at) => {
    const name = syntax.name(at);
    if (name === undefined || !['with', 'recursive', ','].includes(syntax.word(at - 1))) return;
    const as = syntax.word(at + 1) === '(' ? syntax.next(at + 1) : at + 1;
    const body = syntax.skip(syntax.skip(as + 1, 'not'), 'materialized');
    if (syntax.word(as) === 'as' && syntax.word(body) === '(') found.push({ name, at, body });
  });
  return found;
}

/** Where each item of a FROM, JOIN or USING clause starts. */
export function fromItems(syntax: Syntax): number[] {
  const items: number[] = [];
  /** For each level: whether it holds a statement, and whether it is within such a clause. */
  const states = new Map<number, 'statement' | 'clause'>();
  const startsItem = (at: number): void => {
    items.push((at = syntax.skip(at, 'only', 'lateral')));
    if (syntax.word(at) !== '(' || startsQuery(syntax, at + 1)) return;
    states.set(at, 'clause');
  };
  syntax.tokens.forEach((_, at) => {
    const word = syntax.word(at);
    const level = syntax.level(at);
    const state = states.get(level);
    if (state === 'clause' && at === level + 1) startsItem(at);
    else if (WITH_FROM_CLAUSE.has(word)) states.set(level, 'statement');
    else if (state === 'clause') {
      if (word === 'join' || word === ',') startsItem(at + 1);
      else if (word === 'using' && !listsColumns(syntax, at + 1)) startsItem(at + 1);
      else if (AFTER_FROM_CLAUSE.has(word)) states.set(level, 'statement');
    } else if (
      (isFromClause(syntax, at) && (state !== undefined || at === level + 1)) ||
      (word === 'using' && state !== undefined) ||
      (word === 'table' && at === level + 1)
    ) {
      states.set(level, 'clause');
      startsItem(at + 1);
    }
  });
  return items;
}

/** Whether the token after USING opens the columns of a join. */
function listsColumns(syntax: Syntax, at: number): boolean {
  return syntax.word(at) === '(' && !startsQuery(syntax, at + 1);
}

/** The tables and views that a statement reads by name. */
export function sourceTables(syntax: Syntax): TableName[] {
  const common = new Map(commonTables(syntax).map((table) => [table.name, table]));
  return fromItems(syntax).flatMap((at) => {
    const name = syntax.dottedName(at);
    if (!name || syntax.word(name.last + 1) === '(' || syntax.word(name.last + 1) === 'from') {
      return [];
    }
    const query = name.parts.length === 1 ? common.get(name.parts[0]!) : undefined;
    return query && isInScope(syntax, query, at) ? [] : [tableName(syntax, name)];
  });
}

/** Before the end of its own query the name still means a table, unless the clause is recursive. */
function isInScope(syntax: Syntax, { at, body }: CommonTable, use: number): boolean {
  const level = syntax.level(at);
  const recursive = syntax.word(level + 2) === 'recursive' || syntax.word(at - 1) === 'recursive';
  return use > (recursive ? level : syntax.partner(body)) && use < syntax.end(level);
}
