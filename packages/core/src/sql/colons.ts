import { BEFORE_OPERAND } from './keywords.ts';
import type { TokenKind } from './lexer.ts';

/** Follows a statement's brackets, since within them `:name` may be a slice or follow a key. */
export class Colons {
  readonly #text: string;
  /** The brackets that are open. */
  readonly #open: string[] = [];
  /** The last token, and whether it opened a subscript. */
  #kind: TokenKind = 'end';
  #start = 0;
  #end = 0;
  #opensSubscript = false;

  constructor(text: string) {
    this.#text = text;
  }

  /** What a `:name` is that comes next; nothing if it is no marker. */
  meaning(): 'named' | 'slice' | undefined {
    if (this.#opensSubscript) return 'slice';
    const inBrackets = this.#open.length > 0 && this.#open.at(-1) !== '(';
    return inBrackets && this.#afterOperand() ? undefined : 'named';
  }

  /** Takes in the next token. */
  pass(kind: TokenKind, start: number, end: number): void {
    const symbol = kind === 'symbol' ? this.#text.charAt(start) : '';
    this.#opensSubscript = symbol === '[' && this.#afterOperand();
    if (symbol === '(' || symbol === '[' || symbol === '{') this.#open.push(symbol);
    else if (symbol === ')' || symbol === ']' || symbol === '}') this.#open.pop();
    this.#kind = kind;
    this.#start = start;
    this.#end = end;
  }

  #afterOperand(): boolean {
    if (this.#kind === 'symbol') return ')]}'.includes(this.#text.charAt(this.#start));
    if (this.#kind !== 'word') return this.#kind !== 'end' && this.#kind !== 'question';
    return !BEFORE_OPERAND.has(this.#text.slice(this.#start, this.#end).toLowerCase());
  }
}
