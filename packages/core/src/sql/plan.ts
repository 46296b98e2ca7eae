import { DbError } from '../errors.ts';
import type { Dialect } from './dialect.ts';
import { isWordPart } from './lexer.ts';
import type { Query } from './query.ts';
import { Reading, standardReading, type ReadQuery } from './reading.ts';
import type { Marker, Span } from './statements.ts';

/** Where an error comes from. */
export interface Origin {
  readonly engine: string;
  readonly sql?: string | undefined;
}

/** A statement as the engine gets it, and where its values come from. */
export interface Plan extends ReadQuery, Origin {
  readonly sql: string;
  /** For each value sent, its index or name in the caller's parameters. */
  readonly keys: readonly (number | string)[];
  /** How many different parameters it takes. */
  readonly arity: number;
  /** How many markers it has, repeats included. */
  readonly occurrences: number;
  /** The `n` of each `list[:n]` that was taken for a slice only for want of a sign to the contrary. */
  readonly slices: readonly string[];
  /** For each marker: where it ends in `text`, and how far that is ahead of `sql`. */
  readonly shifts: readonly (readonly [end: number, ahead: number])[];
}

/** Which markers count: none, `$1` and `?`, or names. */
export type MarkerStyle = 'bare' | 'positional' | 'named';

/** Rewrites the markers of `style` in `sql` to the dialect's own. */
export function makePlan(
  sql: string,
  span: Span,
  style: MarkerStyle,
  { engine, dialect, round }: { engine: string; dialect: Dialect; round?: boolean },
): Plan {
  const found = style === 'bare' ? [] : selectMarkers(sql, span.markers, style);
  const numbers = new Map<number | string, number>();
  const keys: (number | string)[] = [];
  const markers: string[] = [];
  const shifts: [number, number][] = [];
  let text = '';
  let copied = 0;
  let highest = 0;

  for (const { kind, start, end } of found) {
    const written = sql.slice(start, end);
    let key: number | string = written.slice(1);
    if (kind === 'numbered' || kind === 'question') {
      key = key === '' ? highest : Number(key) - 1;
      if (key < 0) throw new DbError('bind', `marker ${written}: numbers start at 1`);
      highest = Math.max(highest, key + 1);
    }
    if (!numbers.has(key) || dialect.markers === 'anonymous') {
      numbers.set(key, keys.push(key));
      markers.push(written === '?' ? `? (number ${highest})` : written);
    }
    if (keys.length > dialect.maxParameters || highest > dialect.maxParameters) {
      const most = dialect.maxParameters;
      throw new DbError('limit', `a statement takes at most ${most} parameters; use load for rows`);
    }
    const marker = dialect.markers === 'anonymous' ? '?' : `$${numbers.get(key)}`;
    text += sql.slice(copied, start) + gap(sql, start - 1) + marker + gap(sql, end);
    shifts.push([text.length, text.length - end]);
    copied = end;
  }
  text += sql.slice(copied);

  for (let index = 0; index < highest; index++) {
    if (numbers.has(index)) continue;
    throw new DbError('bind', `marker $${index + 1} is not used, although $${highest} is`);
  }
  const { verb, writesRows, hasStar, control } = span;
  const query = { text, markers, verb, writesRows, hasStar, control, round };
  return Object.assign(query, {
    reading: new Reading(query, dialect),
    engine,
    sql,
    keys,
    shifts,
    arity: numbers.size,
    occurrences: found.length,
    slices: style === 'named' ? doubtfulSlices(sql, span.markers, found) : [],
  });
}

/** Where a position in the text that was sent lies in the caller's text. */
export function sourcePosition({ shifts }: Plan, position: number): number {
  return position - (shifts.findLast(([end]) => end < position)?.[1] ?? 0);
}

/** One of core's own statements. */
export function ownQuery(text: string, control: Query['control']): Query {
  const [verb = ''] = text.split(' ');
  const query = { text, markers: [], verb, writesRows: false, hasStar: false, control };
  return Object.assign(query, { reading: standardReading(query) });
}

function selectMarkers(sql: string, all: readonly Marker[], style: MarkerStyle): Marker[] {
  const numbered = all.filter(({ kind }) => kind === 'numbered');
  if (style === 'positional') {
    return numbered.length > 0 ? numbered : all.filter(({ kind }) => kind === 'question');
  }
  if (numbered[0]) {
    const marker = sql.slice(numbered[0].start, numbered[0].end);
    throw new DbError('bind', `marker ${marker} needs an array of values, not an object`);
  }
  const named = all.filter(({ kind }) => kind === 'named');
  // Named values are passed for some marker.
  return named.length > 0 ? named : all.filter(({ kind }) => kind === 'slice');
}

/** Where markers are written `$name`, a colon is none. */
function doubtfulSlices(sql: string, all: readonly Marker[], found: readonly Marker[]): string[] {
  if (found.every(({ kind, start }) => kind === 'slice' || sql[start] !== ':')) return [];
  return all.flatMap(({ kind, start, end }) => (kind === 'slice' ? sql.slice(start + 1, end) : []));
}

function gap(sql: string, beside: number): string {
  return isWordPart(sql.charCodeAt(beside)) ? ' ' : '';
}
