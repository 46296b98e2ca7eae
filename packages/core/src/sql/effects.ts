import type { Dialect } from './dialect.ts';
import { BEFORE_OPERAND, wordSet, WRITING_VERBS } from './keywords.ts';
import type { Query } from './query.ts';
import { scan, type Token } from './scan.ts';

/** What a statement may do besides giving rows. Each fact errs on the safe side. */
export interface Effects {
  /** False only for a query that names nothing to write to. */
  readonly writes: boolean;
  /** The names before its parentheses that may be those of functions, which could do anything. */
  readonly functions: ReadonlySet<string>;
  /** What it does to the settings, temporary objects, locks and attachments of its session. */
  readonly session: 'changes' | 'unknown' | 'keeps';
  readonly pivots: boolean;
}

const QUERY_VERBS = wordSet(
  'select values table from with pivot unpivot show describe summarize explain',
);
const SESSION_VERBS = wordSet(
  'set reset use attach detach listen unlisten prepare deallocate discard load',
);
/** These keep the session as it is, unless they call a function or make something temporary. */
const STATELESS_VERBS = wordSet('create copy truncate lock notify analyze checkpoint comment');
const IN_TRANSACTION_ONLY = wordSet('local transaction constraints');
/** Parts of the grammar that stand before a parenthesis. */
const NO_FUNCTIONS = wordSet(
  'as join lateral set exists union intersect except row cast coalesce nullif greatest least',
);

/** Reads a statement's effects in one pass, and keeps no token. */
export function readEffects(query: Query, dialect: Dialect, words: readonly string[]): Effects {
  const { verb } = query;
  const functions = new Set<string>();
  // A COPY's direction is the reading's to judge.
  let writes = !QUERY_VERBS.has(verb) && verb !== 'copy';
  let temporary = false;
  let pivots = false;
  /** The two tokens before, and the word before the dotted name that may be under way. */
  let last: Token | undefined;
  let earlier = '';
  let beforeName = '';

  for (const token of scan(query.text, dialect)) {
    const word = wordOf(token);
    const previous = wordOf(last);
    if (word === '(' && last && mayBeFunction(last, earlier) && beforeName !== 'into') {
      functions.add(last.text);
    } else if (word === 'into' || (verb === 'explain' && /^analy[sz]e$/.test(word))) writes = true;
    else if (WRITING_VERBS.has(word) && word !== 'replace') writes ||= '()'.includes(previous);
    else if (word === 'temp' || word === 'temporary') {
      temporary ||= verb === 'create' || (previous === 'into' && !query.writesRows);
    } else if (token.text === 'pg_temp') temporary ||= verb === 'create';
    pivots ||= word === 'pivot' || word === 'pivot_wider';
    if (word !== '.' && previous !== '.') beforeName = previous;
    earlier = previous;
    last = token;
  }

  const sets = temporary || dialect.sessionFunctions?.some((name) => functions.has(name));
  const session = sets ? 'changes' : sessionByVerb(query, words);
  const calls = session === 'keeps' && functions.size > 0;
  return { writes, functions, pivots, session: calls ? 'unknown' : session };
}

function wordOf(token: Token | undefined): string {
  return token === undefined || token.kind === 'name' ? ' ' : token.text || ' ';
}

function mayBeFunction({ kind, text }: Token, before: string): boolean {
  if (kind !== 'word') return kind === 'name';
  if (text === 'over' || text === 'filter') return before !== ')';
  if (text === 'conflict') return before !== 'on';
  return text === 'if' || text === 'glob' || !(BEFORE_OPERAND.has(text) || NO_FUNCTIONS.has(text));
}

function sessionByVerb(query: Query, [, second = '']: readonly string[]): Effects['session'] {
  const { verb } = query;
  if (query.control || (verb === 'set' && IN_TRANSACTION_ONLY.has(second))) return 'keeps';
  if (SESSION_VERBS.has(verb)) return second === 'global' ? 'unknown' : 'changes';
  const stateless = query.writesRows || QUERY_VERBS.has(verb) || STATELESS_VERBS.has(verb);
  return stateless ? 'keeps' : 'unknown';
}
