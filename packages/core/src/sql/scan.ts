import type { Dialect } from './dialect.ts';
import { wordSet } from './keywords.ts';
import { Lexer } from './lexer.ts';

/** A token of a planned statement. */
export interface Token {
  /** A `name` is quoted, or stands where no keyword can. A `word` may be either. */
  kind: 'word' | 'name' | 'string' | 'number' | 'marker' | 'operator' | 'symbol';
  /** A word in lower case, a name without its quotes, or else as written. Empty for a string. */
  text: string;
  readonly start: number;
  end: number;
}

const OPERATOR_CHARACTERS = '+-*/<>=~!@#%^&|?`';
/** Without one of these an operator never ends in a sign, so that `=-1` is a comparison. */
const ALLOWS_SIGN = /[~!@#%^&|?`]/;
const KEYWORDS_AFTER_AS = wordSet(
  'select values table from with not materialized insert update delete merge',
);

/** The tokens of the text that an engine is sent, with operators and quoted names made whole. */
export function* scan(text: string, dialect: Dialect): Generator<Token, void> {
  const lexer = new Lexer(text, dialect);
  const markerKind = dialect.markers === 'numbered' ? 'numbered' : 'question';
  let last: Token | undefined;
  for (let kind = lexer.next(); kind !== 'end'; kind = lexer.next()) {
    const { start, end } = lexer;
    const first = text.charAt(start);
    const token: Token = { kind: 'symbol', text: '', start, end };
    if (kind !== 'literal') {
      token.text = text.slice(start, end);
      if (kind === markerKind) token.kind = 'marker';
      else if (kind === 'word') readWord(token, last);
      else if (end === start + 1 && OPERATOR_CHARACTERS.includes(first)) token.kind = 'operator';
    } else if (dialect.nameQuotes.includes(first)) {
      token.kind = 'name';
      token.text = text.slice(start + 1, end - 1);
    } else token.kind = first >= '0' && first <= '9' ? 'number' : 'string';

    if (last && last.end === start && continues(last, token, text)) {
      last.text += token.kind === 'name' ? first + token.text : token.text;
      last.end = end;
      continue;
    }
    if (last) yield last;
    last = token;
  }
  if (last) yield last;
}

function readWord(token: Token, last: Token | undefined): void {
  token.kind = 'word';
  // No engine folds the case of a letter outside ASCII.
  token.text = token.text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  if (last === undefined || last.kind === 'name') return;
  if (last.text === '.' || (last.text === 'as' && !KEYWORDS_AFTER_AS.has(token.text))) {
    token.kind = 'name';
  }
}

/** Whether `token`, which touches `last`, is more of the same. */
function continues(last: Token, token: Token, text: string): boolean {
  switch (last.kind) {
    case 'name':
    case 'string': {
      const quote = text.charAt(token.start);
      return token.kind === last.kind && quote === text[last.end - 1] && '\'"`'.includes(quote);
    }
    case 'operator':
      if (token.kind !== 'operator' || last.text.length > 8) return false;
      return !'+-'.includes(token.text) || ALLOWS_SIGN.test(last.text);
    case 'number':
      return token.kind === 'number' || (token.kind === 'symbol' && token.text === '.');
    default:
      return last.text === ':' && (token.text === ':' || token.text === '=');
  }
}
