// Guesses from a statement's text at which markers the server needs a type for. The server judges
// each guess, so a marker that is seen in a string or a comment does no harm.

import type { ServerFields } from '../errors.ts';

const TOKEN = /\$\d+|[a-z_][\w$]*|[(),]/gi;
const ENDS_EXPRESSION =
  /^(?:,|select|from|where|set|and|or|on|when|then|else|having|by|limit|offset|returning|union)$/i;
const NO_FUNCTION = /^(?:[(),]|values|in|row|array|any|all|and|or|not|where|select|as|on)$/i;

/** The indexes of the markers that the first group of `pattern` matches. */
function matching(text: string, pattern: RegExp): Set<number> {
  return new Set(Array.from(text.matchAll(pattern), ([, number]) => Number(number) - 1));
}

export function markersIn(text: string): Set<number> {
  return matching(text, /\$(\d+)/g);
}

/** The markers whose type the statement states. */
export function castMarkers(text: string): Set<number> {
  return matching(text, /\$(\d+)(?:\s*::|(?<=\bcast\s*\(\s*\$\d+)\s)/gi);
}

/** The markers that take their type from what they are compared with, or assigned to. */
export function comparedMarkers(text: string): Set<number> {
  return matching(text, /(?:[=<>]|\blimit|\boffset)\s*\$(\d+)/gi);
}

/** The text without its tests of a marker for null, which keep the server from inferring a type. */
export function withoutNullTests(text: string): string {
  return text.replace(/\$\d+(?=\s+is\s+(?:not\s+)?null\b)/gi, 'null');
}

/** The markers whose lack of a type may have caused `error`. */
export function suspectMarkers(text: string, error: ServerFields): Set<number> {
  if (error.code === '42P18' || error.code === '42P08') return markersIn(error.message);
  if (error.position === undefined) return argumentMarkers(text);
  const tokens = [...text.matchAll(TOKEN)];
  const position = Number(error.position) - 1;
  const before = tokens.filter(({ index }) => index < position).reverse();
  const after = tokens.filter(({ index }) => index >= position);
  return markersIn([...expression(before, ')', '('), ...expression(after, '(', ')')].join(' '));
}

/** The tokens up to the end of the expression in which they start. */
function* expression(tokens: RegExpMatchArray[], opens: string, closes: string): Generator<string> {
  let depth = 0;
  for (const [token] of tokens) {
    if (token === opens) depth++;
    else if (token === closes ? --depth < 0 : depth === 0 && ENDS_EXPRESSION.test(token)) return;
    yield token;
  }
}

/** The markers that stand directly in a function's parentheses. */
function argumentMarkers(text: string): Set<number> {
  const markers = new Set<number>();
  const inCall: boolean[] = [];
  let previous = ',';
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '(') inCall.push(!NO_FUNCTION.test(previous));
    else if (token === ')') inCall.pop();
    else if (token.startsWith('$') && inCall.at(-1)) markers.add(Number(token.slice(1)) - 1);
    previous = token;
  }
  return markers;
}
