import { DbError } from '../errors.ts';
import type { Dialect } from './dialect.ts';
import { Colons } from './colons.ts';
import { WRITING_VERBS } from './keywords.ts';
import { Lexer } from './lexer.ts';
import type { Query } from './query.ts';

/** Something that may be a marker; the parameters of the call decide which kinds are. */
export interface Marker {
  /** A `slice` is the `:n` of `list[:n]`, which could be either. */
  readonly kind: 'numbered' | 'question' | 'named' | 'slice';
  readonly start: number;
  readonly end: number;
}

/** One statement within some text. It ends before its semicolon. */
export interface Span extends Omit<Query, 'text' | 'markers'> {
  readonly start: number;
  readonly end: number;
  readonly markers: readonly Marker[];
}

const READING_VERBS = new Set(['select', 'values', 'table', 'from']);
/** Enough for `explain query plan create temp trigger`. */
const LEADING_WORDS = 6;
const BEFORE_OBJECT = new Set('explain query plan create or replace temp temporary'.split(' '));

/** Finds the statements in `text`, and passes over empty ones. */
export function* statements(text: string, dialect: Dialect): Generator<Span, void> {
  const lexer = new Lexer(text, dialect);
  while (lexer.end < text.length) {
    const span = readStatement(lexer, text, dialect);
    if (lexer.openComment !== undefined) {
      // It would swallow the statements after it, which not every engine reports.
      const position = lexer.openComment + 1;
      throw new DbError('syntax', 'a /* comment is never closed', { position });
    }
    if (span) yield span;
  }
}

function readStatement(lexer: Lexer, text: string, { bodies }: Dialect): Span | undefined {
  const leading: string[] = [];
  const markers: Marker[] = [];
  let start: number | undefined;
  let end = 0;
  let verb = '';
  let hasStar = false;
  let depth = 0;
  let previous = '';
  let mayHaveBody = false;
  let opened = 0;
  let inBody = false;
  const colons = new Colons(text);

  for (let kind = lexer.next(); kind !== 'end'; kind = lexer.next()) {
    let token = '';
    if (kind === 'symbol') {
      token = text.charAt(lexer.start);
      if (token === ';' && depth <= 0 && !inBody) break;
      if (token === '(') depth++;
      else if (token === ')') depth--;
      else if (token === '*') hasStar = true;
    } else if (kind === 'word') {
      if (leading.length < LEADING_WORDS || verb === 'with' || mayHaveBody) {
        token = text.slice(lexer.start, lexer.end).toLowerCase();
      }
      if (leading.length < LEADING_WORDS) {
        mayHaveBody ||= bodies?.objects.includes(token) === true && createsObject(leading);
        leading.push(token);
      }
      if (verb === '') verb = token;
      else if (verb === 'with' && depth === 0 && isMainVerb(token, previous)) verb = token;
    } else if (kind !== 'literal') {
      const meant = kind === 'named' && text[lexer.start] === ':' ? colons.meaning() : kind;
      if (meant) markers.push({ kind: meant, start: lexer.start, end: lexer.end });
    }
    colons.pass(kind, lexer.start, lexer.end);

    // The END of a body follows a semicolon or the opener, which that of a CASE never does.
    if (inBody) inBody = !(token === 'end' && previous === ';');
    else if (mayHaveBody && bodies && depth === 0) {
      opened = token === bodies.opener[opened] ? opened + 1 : 0;
      inBody = opened === bodies.opener.length;
      if (inBody) token = ';';
    }
    previous = token;
    start ??= lexer.start;
    end = lexer.end;
  }
  if (start === undefined) return undefined;
  const writesRows = WRITING_VERBS.has(verb);
  return { start, end, markers, verb, writesRows, hasStar, control: controlOf(leading) };
}

function createsObject(words: readonly string[]): boolean {
  return words.includes('create') && words.every((word) => BEFORE_OBJECT.has(word));
}

/** A verb that follows `with`, `recursive` or a comma is the name of a common table instead. */
function isMainVerb(word: string, previous: string): boolean {
  if (previous === 'with' || previous === 'recursive' || previous === ',') return false;
  return WRITING_VERBS.has(word) || READING_VERBS.has(word);
}

function controlOf(words: readonly string[]): Query['control'] {
  const [first, second] = words;
  switch (first) {
    case 'begin':
    case 'start':
      return 'begin';
    case 'commit':
    case 'end':
      return second === 'prepared' ? undefined : 'commit';
    case 'rollback':
    case 'abort':
      if (second === 'prepared') return undefined;
      return words.includes('to') ? 'abandon' : 'rollback';
    case 'prepare':
      return second === 'transaction' && words.length === 2 ? 'commit' : undefined;
    case 'savepoint':
    case 'release':
      return 'savepoint';
    default:
      return undefined;
  }
}
