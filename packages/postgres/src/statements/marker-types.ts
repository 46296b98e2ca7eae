// The server infers each marker's type from its place. Where it cannot, it fails or says `text`;
// then the type of the value itself is tried.

import { markerMismatch, type Query } from '@rowkit/core/driver';
import { bool, int2, int4, int8 } from '../codecs/numbers.ts';
import { text as textType } from '../codecs/strings.ts';
import { serverError, type ServerFields } from '../errors.ts';
import { writes } from './effects.ts';
import {
  castMarkers,
  comparedMarkers,
  markersIn,
  suspectMarkers,
  withoutNullTests,
} from './marker-places.ts';
import { ownType } from './own-type.ts';
import type { Parsed, Parser } from './parser.ts';

/** No type, inconsistent types, several fitting functions, a mismatch, no fitting function. */
const UNDECIDED = new Set(['42P18', '42P08', '42725', '42804', '42883']);
/** The most round trips to spend on markers one by one. */
const MAX_TRIES = 32;
/** The server's text for these is the same as JavaScript's. */
const SPELLED_ALIKE = new Set([bool, int2, int4, int8]);

/** A parsed statement, and the markers at which values of other types would need another. */
export interface Typed extends Parsed {
  readonly open: readonly number[];
}

/** Whether the statement might be accepted once its markers have values. */
export function needsValues({ code, position }: ServerFields): boolean {
  return code === '42804' ? position === undefined : UNDECIDED.has(code) && code !== '42883';
}

/** Parses a statement with the right types for these values. */
export async function parseFor(
  parser: Parser,
  query: Query,
  values: readonly unknown[],
): Promise<Typed> {
  const stated = values.map(() => 0);
  const inferred = await parser.parse(query.text, []);
  const parsed = inferred ?? (await decide(parser, query, values, stated));
  if (parsed.oids.length !== values.length) throw markerMismatch(query);
  const vague = parsed.oids.flatMap((oid, i) => (oid === textType.oid && !stated[i] ? [i] : []));
  const cast = castMarkers(vague.length > 0 ? query.text : '');
  const uncast = vague.filter((index) => !cast.has(index));
  const narrowed = await narrow(parser, query, values, stated, uncast);
  return { ...(narrowed ?? parsed), open: inferred ? uncast : [...values.keys()] };
}

/** Adds types to `stated`, as few as it can, until the server accepts the statement. */
async function decide(
  parser: Parser,
  query: Query,
  values: readonly unknown[],
  stated: number[],
): Promise<Parsed> {
  const { text } = query;
  const first = parser.error!;
  if (values.length === 0 && needsValues(first) && markersIn(text).has(0)) {
    await parser.recover();
    throw markerMismatch(query);
  }
  if (values.length === 0 || !UNDECIDED.has(first.code)) throw serverError(first);

  const probe = withoutNullTests(text);
  const hinted = probe === text ? undefined : await parser.parse(probe, []);
  let error: ServerFields | undefined = first;
  if (hinted) {
    hinted.oids.forEach((oid, index) => (stated[index] = oid === textType.oid ? 0 : oid));
    const parsed = await parser.parse(text, stated);
    if (parsed) return parsed;
    error = parser.error;
  }

  const compared = comparedMarkers(text);
  const own = values.map((value) => ownType(value, 'jsonb')?.oid);
  for (let tries = 0; error && UNDECIDED.has(error.code); tries++, error = parser.error) {
    const unstated = [...values.keys()].filter((index) => !stated[index]);
    const places = suspectMarkers(text, error);
    const suspects = tries < MAX_TRIES ? unstated.filter((index) => places.has(index)) : unstated;
    const chosen = [
      suspects.filter((index) => own[index]),
      suspects,
      unstated.filter((index) => own[index] && !compared.has(index)),
    ].find((indexes) => indexes.length > 0);
    if (!chosen) break;
    for (const index of chosen) stated[index] = own[index] ?? textType.oid;
    const parsed = await parser.parse(text, stated);
    if (parsed) return parsed;
  }
  throw serverError(first);
}

/** Tries the values' own types at markers that the server took for text. */
async function narrow(
  parser: Parser,
  query: Query,
  values: readonly unknown[],
  stated: readonly number[],
  vague: readonly number[],
): Promise<Parsed | undefined> {
  if (vague.length === 0) return undefined;
  // A text column takes any type, in a spelling that depends on the server's settings.
  const stored = markersIn(writes(query) ? query.text.split(/\breturning\b/i)[0]! : '');
  const changes = vague.flatMap((index) => {
    const codec = ownType(values[index]);
    return codec && (!stored.has(index) || SPELLED_ALIKE.has(codec)) ? [{ index, codec }] : [];
  });
  let types = stated;
  let best: Parsed | undefined;
  const accepts = async (tried: typeof changes): Promise<boolean> => {
    const changed = [...types];
    for (const { index, codec } of tried) changed[index] = codec.oid;
    const parsed = await parser.parse(query.text, changed);
    if (parsed) [best, types] = [parsed, changed];
    return parsed !== undefined;
  };
  if (changes.length > 0 && !(await accepts(changes)) && changes.length > 1) {
    for (const change of changes.slice(0, MAX_TRIES)) await accepts([change]);
  }
  await parser.recover();
  return best;
}
