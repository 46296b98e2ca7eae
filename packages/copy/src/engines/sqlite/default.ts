import type { Default, DefaultFunction } from '../../schema/schema.ts';
import { quoteText } from '../clauses.ts';
import { tokensOf, unquoted } from '../tokens.ts';

const FUNCTIONS = new Map<string, DefaultFunction>([
  ['current_timestamp', 'now'],
  ["datetime('now')", 'now'],
  ['current_date', 'today'],
  ["date('now')", 'today'],
  ['current_time', 'time'],
  ["time('now')", 'time'],
]);

/** A column's default, from the catalog's text for it; `undefined` if it is not plain. */
export function plainDefault(text: string): Default | undefined {
  let tokens = tokensOf(text);
  while (tokens[0] === '(' && tokens.at(-1) === ')') tokens = tokens.slice(1, -1);
  const name = FUNCTIONS.get(tokens.join('').toLowerCase());
  if (name) return { kind: 'function', name };
  const [token, ...rest] = tokens[0] === '-' || tokens[0] === '+' ? tokens.slice(1) : tokens;
  if (token === undefined || rest.length > 0) return undefined;
  if (/^(x?'|[\d.]|(null|true|false)$)/i.test(token))
    return { kind: 'constant', sql: tokens.join('') };
  // SQLite takes a name here for a string.
  const word = token.startsWith('[') ? token.slice(1, -1) : unquoted(token);
  return { kind: 'constant', sql: quoteText(word) };
}
