import { DbError } from '../errors.ts';
import { checkLength } from '../limits.ts';
import type { Dialect } from './dialect.ts';
import { Lexer } from './lexer.ts';
import type { Query } from './query.ts';
import { Reading } from './reading.ts';
import { statements, type Span } from './statements.ts';

/** A piece of a script, with the offset and the line at which it starts. */
export type ScriptPart = {
  readonly text: string;
  readonly start: number;
  readonly line: number;
} & (
  | {
      readonly kind: 'statement';
      readonly verb: string;
      readonly control: Query['control'];
      readonly reading: Reading;
      /** Whether it is a COPY FROM STDIN, which `data` parts and an `end-of-data` follow. */
      readonly takesData: boolean;
      /** False if the script ends before its semicolon. */
      readonly ended: boolean;
    }
  /** A line for the engine's shell, such as `\connect` or `.read`. */
  | { readonly kind: 'command'; readonly name: string }
  /** A `--` comment between statements; some whole lines of COPY data; the `\.` after them. */
  | { readonly kind: 'comment' | 'data' | 'end-of-data' }
);

const COMMAND = /^(\\[^\s\\]*|\.[a-z]+)[^\r\n]*/;
const END_OF_DATA = /\\\.(?<=(?:^|\n)..)\r?(?:\n|$)/;
const BLANK_LINE = /^[ \t\r]*(?:--[^\n]*)?(?:\n|$)/;

/**
 * Splits a script as psql does, from text that comes in chunks. It holds one statement or one line
 * of data at a time, and gives the same parts wherever the chunks are cut.
 */
export class ScriptSplitter {
  readonly #dialect: Dialect;
  readonly #separates: ((comment: string, start: number) => boolean) | undefined;
  /** Whole lines that are yet to be split, and the start of the line after them. */
  #text = '';
  #partial = '';
  #start = 0;
  #line = 1;
  /** An unfinished statement is read again only once it has doubled, which keeps time linear. */
  #retryAt = 0;
  /** The line of the COPY whose data is being read. */
  #copyLine: number | undefined;

  /** A comment that `separates` ends a statement wherever a semicolon would. */
  constructor(dialect: Dialect, separates?: (comment: string, start: number) => boolean) {
    this.#dialect = dialect;
    this.#separates = separates;
  }

  /** The line on which the text given so far ends. */
  get line(): number {
    return this.#line + countLines(this.#text);
  }

  /** Takes the next chunk, and gives the parts that are now known. */
  *push(chunk: string): Generator<ScriptPart, void> {
    checkLength(this.#text.length + this.#partial.length + chunk.length, 'a statement or a line');
    const cut = chunk.lastIndexOf('\n') + 1;
    if (cut > 0) {
      this.#text += this.#partial + chunk.slice(0, cut);
      this.#partial = '';
    }
    this.#partial += chunk.slice(cut);
    if (cut === 0 || this.#text.length < this.#retryAt) return;
    yield* this.#split(false);
    this.#retryAt = this.#text.length * 2;
  }

  /** Takes the last chunk, and gives all that is left. Throws if that ends inside COPY data. */
  *end(chunk = ''): Generator<ScriptPart, void> {
    this.#text += this.#partial + chunk;
    this.#partial = '';
    yield* this.#split(true);
    if (this.#copyLine === undefined) return;
    const message = `the input is cut short: the data of the COPY at line ${this.#copyLine} has no closing \\. line`;
    throw new DbError('syntax', message, { line: this.#line });
  }

  *#split(last: boolean): Generator<ScriptPart, void> {
    while (this.#text !== '') {
      if (this.#copyLine !== undefined) {
        const end = END_OF_DATA.exec(this.#text);
        // Half a row would fail as bad data, which hides that the input is cut short.
        const length = end?.index ?? this.#text.lastIndexOf('\n') + 1;
        if (length > 0) yield { kind: 'data', ...this.#take(length) };
        if (!end) return;
        this.#copyLine = undefined;
        yield { kind: 'end-of-data', ...this.#take(end[0].length) };
        continue;
      }
      if (!(yield* this.#blank()) && !last) return;
      if (this.#text === '') return;
      const command = COMMAND.exec(this.#text);
      if (command) {
        yield { kind: 'command', name: command[1] ?? '', ...this.#take(command[0].length) };
      } else if (this.#text.startsWith(';')) this.#take(1);
      else if (!(yield* this.#statement(last))) return;
    }
  }

  /** Moves to the next token, and says whether there is one yet. */
  *#blank(): Generator<ScriptPart, boolean> {
    const base = this.#start;
    const comments: [start: number, end: number][] = [];
    const lexer = new Lexer(this.#text, this.#dialect);
    lexer.onComment = (start, end) => comments.push([start, end]);
    const found = lexer.next() !== 'end';
    for (const [start, end] of comments) {
      this.#take(base + start - this.#start);
      yield { kind: 'comment', ...this.#take(end - start) };
    }
    this.#take(base + (lexer.openComment ?? lexer.start) - this.#start);
    return found;
  }

  /** Gives the statement that the text starts with, and says whether it was all there. */
  *#statement(last: boolean): Generator<ScriptPart, boolean> {
    const whole = this.#text;
    const separator = this.#findSeparator();
    const span = firstSpan(whole.slice(0, separator), this.#dialect);
    const after = new Lexer(whole, this.#dialect);
    after.end = span?.end ?? whole.length;
    const ended = after.next() !== 'end' || separator !== undefined;
    if (!ended && !last) return false;

    const place = this.#take(span?.end ?? whole.length);
    const { verb = '', control, writesRows = false, hasStar = false } = span ?? {};
    const query = { text: place.text, markers: [], verb, control, writesRows, hasStar };
    const reading = new Reading(query, this.#dialect);
    const { copy } = reading;
    const takesData = ended && copy?.direction === 'from' && copy.client;
    yield { kind: 'statement', ...place, verb, control, reading, takesData, ended };
    if (takesData) this.#startData(after.end - place.text.length, place.line);
    return true;
  }

  /** The offset of the first comment that ends the statement before its semicolon does. */
  #findSeparator(): number | undefined {
    const separates = this.#separates;
    if (!separates) return undefined;
    const text = this.#text;
    const end = firstSpan(text, this.#dialect)?.end;
    const statement = text.slice(0, end);
    if (!statement.includes('--')) return undefined;
    let found: number | undefined;
    const lexer = new Lexer(statement, this.#dialect);
    lexer.onComment = (start, stop) => {
      if (found !== undefined || !separates(text.slice(start, stop), this.#start + start)) return;
      const trial = firstSpan(`${text.slice(0, start)};`, this.#dialect);
      if (trial && trial.end <= start) found = start;
    };
    while (found === undefined && lexer.next() !== 'end');
    return found;
  }

  /** Data starts on the line after the semicolon. */
  #startData(semicolonEnd: number, line: number): void {
    this.#take(semicolonEnd);
    const rest = BLANK_LINE.exec(this.#text);
    if (!rest) {
      const message = 'COPY FROM STDIN must end its line, and have its data on the lines after it';
      throw new DbError('syntax', message, { line: this.#line });
    }
    this.#take(rest[0].length);
    this.#copyLine = line;
  }

  #take(length: number): { text: string; start: number; line: number } {
    const place = { text: this.#text.slice(0, length), start: this.#start, line: this.#line };
    this.#text = this.#text.slice(length);
    this.#start += length;
    this.#line += countLines(place.text);
    return place;
  }
}

/** Nothing if the text ends inside a block comment before the statement ends. */
function firstSpan(text: string, dialect: Dialect): Span | undefined {
  try {
    const [span] = statements(text, dialect);
    return span;
  } catch (error) {
    if (error instanceof DbError) return undefined;
    throw error;
  }
}

function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}
