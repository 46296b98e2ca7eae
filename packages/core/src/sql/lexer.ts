import type { Dialect } from './dialect.ts';

/** `numbered` is `$1`, `question` is `?` or `?1`, and `literal` a string, number or quoted name. */
export type TokenKind = 'word' | 'literal' | 'symbol' | 'numbered' | 'question' | 'named' | 'end';

const TAB = 9;
const LINE_FEED = 10;
const RETURN = 13;
const SPACE = 32;
const DOLLAR = 36;
const BYTE_ORDER_MARK = 0xfeff;

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

function isLetter(code: number): boolean {
  return ((code | 32) >= 97 && (code | 32) <= 122) || code === 95 || code >= 128;
}

function isNamePart(code: number): boolean {
  return isLetter(code) || isDigit(code);
}

/** Whether the character would run together with a word, number or marker beside it. */
export function isWordPart(code: number): boolean {
  return isNamePart(code) || code === DOLLAR;
}

function isSpace(code: number): boolean {
  return code === SPACE || (code >= TAB && code <= RETURN) || code === BYTE_ORDER_MARK;
}

/**
 * Steps through the tokens of SQL text, past space and comments, in linear time. A string or
 * comment that is never closed runs to the end of the text, for the engine to report.
 */
export class Lexer {
  start = 0;
  end = 0;
  /** The text ended inside a block comment, which starts here. */
  openComment: number | undefined;
  /** Told of each `--` comment that is passed over. */
  onComment: ((start: number, end: number) => void) | undefined;
  readonly #text: string;
  readonly #dialect: Dialect;

  constructor(text: string, dialect: Dialect) {
    this.#text = text;
    this.#dialect = dialect;
  }

  next(): TokenKind {
    const text = this.#text;
    const dialect = this.#dialect;
    const at = (this.start = this.#skipBlank(this.end));
    if (at >= text.length) return this.#token('end', text.length);
    const char = text.charAt(at);
    const code = this.#codeAt(at);
    const following = this.#codeAt(at + 1);

    if (isLetter(code)) {
      if (this.#opensEscapeString(at)) return this.#token('literal', this.#escapeStringEnd(at + 2));
      return this.#token('word', this.#skip(at, isWordPart));
    }
    // With a name that touches it: DuckDB reads `1a$2` as `1 as a$2`.
    if (isDigit(code)) return this.#token('literal', this.#skip(at, isWordPart));
    if (char === "'" || dialect.nameQuotes.includes(char)) {
      // A doubled quote reads as two literals side by side, which hides the same text.
      return this.#token('literal', this.#past(char === '[' ? ']' : char, at + 1));
    }
    if (char === '?') return this.#token('question', this.#skip(at + 1, isDigit));
    if (char === '$') return this.#dollar(at);
    if (isLetter(following) && !this.#opensEscapeString(at + 1)) {
      const marks = char === ':' ? !this.#isGlued(at) : char === '@' && dialect.atMarkers;
      if (marks) return this.#token('named', this.#skip(at + 1, isNamePart));
    }
    return this.#token('symbol', at + 1);
  }

  /** The character's code, or that of a plain space for one that the dialect takes as such. */
  #codeAt(at: number): number {
    const code = this.#text.charCodeAt(at);
    return code >= 128 && this.#dialect.spaces?.includes(this.#text.charAt(at)) ? SPACE : code;
  }

  #token(kind: TokenKind, end: number): TokenKind {
    this.end = end;
    return kind;
  }

  #dollar(at: number): TokenKind {
    const text = this.#text;
    if (isDigit(this.#codeAt(at + 1))) {
      return this.#token('numbered', this.#skip(at + 1, isDigit));
    }
    // In a tag, a space outside ASCII is a letter to every engine.
    let tagEnd = at + 1;
    while (isNamePart(text.charCodeAt(tagEnd))) tagEnd++;
    if (this.#dialect.dollarQuotes && text[tagEnd] === '$') {
      return this.#token('literal', this.#past(text.slice(at, tagEnd + 1), tagEnd + 1));
    }
    const nameEnd = this.#skip(at + 1, isNamePart);
    return this.#token(nameEnd > at + 1 ? 'named' : 'symbol', nameEnd);
  }

  /** A colon that touches what precedes it is a cast, a slice or a key, never a marker. */
  #isGlued(at: number): boolean {
    if (at === 0) return false;
    const before = this.#text.charAt(at - 1);
    return isWordPart(this.#codeAt(at - 1)) || '\'"`)]}:'.includes(before);
  }

  #opensEscapeString(at: number): boolean {
    const text = this.#text;
    return (
      this.#dialect.escapeStrings && (text.charCodeAt(at) | 32) === 101 && text[at + 1] === "'"
    );
  }

  #escapeStringEnd(from: number): number {
    const text = this.#text;
    for (let at = from; at < text.length; at++) {
      if (text[at] === '\\') at++;
      else if (text[at] === "'") {
        // After a doubled quote, or a line break and a new quote, the same string goes on.
        const next = this.#skipBlank(at + 1, false);
        const joins =
          text[next] === "'" && (next === at + 1 || /[\n\r]/.test(text.slice(at, next)));
        if (!joins) return at + 1;
        at = next;
      }
    }
    return text.length;
  }

  #skipBlank(from: number, blockComments = true): number {
    const text = this.#text;
    let at = from;
    for (;;) {
      at = this.#skip(at, isSpace);
      if (text[at] === '-' && text[at + 1] === '-') {
        const end = this.#lineEnd(at);
        if (blockComments) this.onComment?.(at, end);
        at = end;
      } else if (blockComments && text[at] === '/' && text[at + 1] === '*')
        at = this.#commentEnd(at);
      else return at;
    }
  }

  #lineEnd(from: number): number {
    const { returnEndsComment } = this.#dialect;
    return this.#skip(
      from,
      (code) => code !== LINE_FEED && !(returnEndsComment && code === RETURN),
    );
  }

  #commentEnd(start: number): number {
    const text = this.#text;
    let depth = 1;
    for (let at = start + 2; at < text.length; at++) {
      if (text[at] === '*' && text[at + 1] === '/') {
        if (--depth === 0) return at + 2;
        at++;
      } else if (this.#dialect.nestedComments && text[at] === '/' && text[at + 1] === '*') {
        depth++;
        at++;
      }
    }
    this.openComment = start;
    return text.length;
  }

  #past(closer: string, from: number): number {
    const at = this.#text.indexOf(closer, from);
    return at < 0 ? this.#text.length : at + closer.length;
  }

  #skip(from: number, test: (code: number) => boolean): number {
    const text = this.#text;
    let at = from;
    while (at < text.length && test(this.#codeAt(at))) at++;
    return at;
  }
}
