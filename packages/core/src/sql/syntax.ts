import type { Dialect } from './dialect.ts';
import { BEFORE_OPERAND } from './keywords.ts';
import { scan, type Token } from './scan.ts';

/** The tokens from `first` to `last`, both included. */
export interface Range {
  readonly first: number;
  readonly last: number;
}

/** A name of one or more parts. */
export interface DottedName extends Range {
  readonly parts: readonly string[];
}

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']', '{': '}', case: 'end' };

/**
 * A statement's tokens, and how they nest. Brackets and `CASE … END` each hold a level, which is
 * named by the index of its opening token; the top level is -1. Any index may be asked about.
 */
export class Syntax {
  readonly tokens: readonly Token[];
  readonly #text: string;
  readonly #levels: number[] = [];
  readonly #partners = new Map<number, number>();

  constructor(text: string, dialect: Dialect) {
    this.#text = text;
    this.tokens = [...scan(text, dialect)];
    const open: number[] = [];
    this.tokens.forEach((_, at) => {
      const word = this.word(at);
      // A column may be named `case`, and then has no END.
      while (word === ')' && this.word(open.at(-1) ?? -1) === 'case') open.pop();
      const opener = open.at(-1);
      if (opener !== undefined && word === CLOSERS[this.word(opener)]) {
        this.#partners.set(opener, at).set(at, open.pop()!);
      }
      this.#levels.push(open.at(-1) ?? -1);
      if (Object.hasOwn(CLOSERS, word)) open.push(at);
    });
  }

  kind(at: number): Token['kind'] | undefined {
    return this.tokens[at]?.kind;
  }

  /** The token's text if it may be a keyword or is punctuation, and otherwise nothing. */
  word(at: number): string {
    const token = this.tokens[at];
    return token === undefined || token.kind === 'name' ? '' : token.text;
  }

  /** The token as a name, if it can be one. */
  name(at: number): string | undefined {
    const token = this.tokens[at];
    return token?.kind === 'word' || token?.kind === 'name' ? token.text : undefined;
  }

  /** The name that starts at the token. */
  dottedName(first: number): DottedName | undefined {
    const parts: string[] = [];
    for (let last = first, part; (part = this.name(last)) !== undefined; last += 2) {
      parts.push(part);
      if (this.word(last + 1) !== '.') return { first, last, parts };
    }
    return undefined;
  }

  /** The tokens as they are written. */
  source({ first, last }: Range): string {
    return this.#text.slice(this.tokens[first]!.start, this.tokens[last]!.end);
  }

  /** The level on which a token stands. */
  level(at: number): number {
    return this.#levels[at] ?? -1;
  }

  /** The other bracket of a pair, or the token itself. */
  partner(at: number): number {
    return this.#partners.get(at) ?? at;
  }

  /** The token after this one and all that it opens. */
  next(at: number): number {
    return Math.max(at, this.partner(at)) + 1;
  }

  /** The token past the last one of a level. */
  end(level: number): number {
    return this.#partners.get(level) ?? this.tokens.length;
  }

  /** The token after `at` if that is one of `words`, and otherwise `at`. */
  skip(at: number, ...words: string[]): number {
    return words.includes(this.word(at)) ? at + 1 : at;
  }

  /** Whether an operand ends with the token. */
  endsOperand(at: number): boolean {
    const kind = this.kind(at);
    if (kind === 'word') return !BEFORE_OPERAND.has(this.word(at));
    return kind === 'symbol' ? this.partner(at) < at : kind !== undefined && kind !== 'operator';
  }

  /** The items between commas from `first` on, up to the level's end or a token that `ends` them. */
  items(first: number, ends: (at: number) => boolean = () => false): Range[] {
    const items: Range[] = [];
    const end = this.end(this.level(first));
    if (this.partner(first) < first) return items;
    let at = first;
    for (; at < end && this.word(at) !== ';' && !ends(at); at = this.next(at)) {
      if (this.word(at) !== ',') continue;
      if (at > first) items.push({ first, last: at - 1 });
      first = at + 1;
    }
    if (at > first) items.push({ first, last: at - 1 });
    return items;
  }

  /** An expression without the parentheses around it. */
  unwrap({ first, last }: Range): Range {
    while (this.word(first) === '(' && this.partner(first) === last) {
      first++;
      last--;
    }
    return { first, last };
  }
}
