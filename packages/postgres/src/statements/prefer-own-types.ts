import type { MarkerUse } from '@rowkit/core/driver';
import type { Codec } from '../codecs/codec.ts';
import { int4, int8 } from '../codecs/numbers.ts';
import { numeric } from '../codecs/numeric.ts';
import { json, jsonb, text } from '../codecs/strings.ts';
import { date, timestamp, timestamptz } from '../codecs/temporal.ts';
import type { DraftOptions, Edit } from './draft.ts';
import { isOpen, type Accepted, type MarkerTyping } from './marker-typing.ts';
import { isOtherSort, ownTypeOf, sortOf, TEXTS } from './own-type.ts';

/** Gives the type that a value would rather have than its marker's, if there is one. */
type Preference = (value: unknown) => Codec | undefined;

/** What the built-in ranges and multiranges hold, by the start of their names. */
const BOUNDS = Object.entries({ int4, int8, num: numeric, tstz: timestamptz, ts: timestamp, date });
/** `-> 1` finds no key of an object, but the path `{1}` finds that as well as an array's item. */
const PATH_OPERATORS = new Set(['->', '->>']);
const JOINED_AS_THEY_ARE = new Set(['array', 'bytes', 'json']);
const MAX_PARTS = 16;

/**
 * The server says `text` where it has no type for a marker, and beside an operator it guesses the
 * other operand's type. There a value gets its own type, wherever the server takes that.
 */
export async function preferOwnTypes(typing: MarkerTyping, base: Accepted): Promise<Accepted> {
  const { markers, values, reading } = typing;
  const { options } = base.draft;
  const codecs = await typing.codecs(base);
  const preferences = markers.flatMap((marker, at) => {
    const prefer = options.types[at]
      ? undefined
      : preferenceAt(marker, codecs[at]!, reading.writes);
    return prefer ? [{ at, index: marker.index, prefer }] : [];
  });
  if (preferences.length === 0) return base;
  const texts = markers.flatMap(({ index }, at) => (isText(codecs[at]!) ? [{ at, index }] : []));
  const stringsIn = (given: readonly unknown[]): number[] =>
    texts.flatMap(({ at, index }) =>
      ownTypeOf(given[index], false, json).holds === 'strings' ? at : [],
    );
  typing.variants.push((given) => {
    let key = '';
    for (const { at, index, prefer } of preferences) {
      const own = prefer(given[index]);
      if (own) key += `${at}:${own.oid} `;
    }
    return key && texts.length > 1 ? key + stringsIn(given).join() : key;
  });

  // A string stays text, whatever stands beside it.
  const fixed = options.types.map((oid, at) => typing.columns[at]?.oid ?? oid);
  for (const at of stringsIn(values)) fixed[at] = base.types[at]!;
  const parts = new Map<unknown, Change[]>();
  for (const { at, index, prefer } of preferences) {
    const own = prefer(values[index]);
    if (!own) continue;
    const part = partOf(markers[at]!, own);
    const key = parts.has(part) || parts.size < MAX_PARTS ? part : undefined;
    (parts.get(key) ?? parts.set(key, []).get(key)!).push({ at, oid: own.oid });
  }
  return acceptedParts(typing, base, fixed, [...parts.values()]);
}

interface Change {
  readonly at: number;
  readonly oid: number;
}

/** The draft with every part of the changes that the server takes, found in three flights at most. */
async function acceptedParts(
  typing: MarkerTyping,
  base: Accepted,
  fixed: readonly number[],
  parts: readonly Change[][],
): Promise<Accepted> {
  const isPath = ({ at, oid }: Change): boolean =>
    oid === TEXTS.oid && takesPath(typing.markers[at]!);
  const withParts = (chosen: readonly Change[][]): DraftOptions => {
    const types = [...fixed];
    const edits: Edit[] = [];
    for (const change of chosen.flat()) {
      types[change.at] = change.oid;
      const { place } = typing.markers[change.at]!;
      if (isPath(change) && 'at' in place)
        edits.push({ start: place.at, end: place.at + 1, text: '#' });
    }
    return { types, apart: base.draft.options.apart, edits };
  };
  if (parts.length === 0) return base;
  let chosen = parts;
  let [verdict] = await typing.submit(withParts(parts));
  if (verdict!.error && parts.length > 1) {
    const verdicts = await typing.submit(...parts.map((part) => withParts([part])));
    chosen = parts.filter((_, index) => !verdicts[index]!.error);
    if (chosen.length > 1) [verdict] = await typing.submit(withParts(chosen));
    else verdict = verdicts.find(({ error }) => !error);
  }
  if (!verdict || verdict.error) return base;
  for (const { at } of chosen.flat().filter(isPath)) typing.conversions.set(at, (it) => [it]);
  return verdict;
}

/** Markers that the server is sure to judge alike are put to it together. */
function partOf({ group, place }: MarkerUse, own: Codec): unknown {
  if (group) return group.size > 1 || group.isCompared ? group : 'alone';
  if (place.kind === 'argument') return `${place.name} ${place.position} ${own.oid}`;
  return place.kind === 'operand' ? `${place.name} ${own.oid}` : own.oid;
}

function isText(codec: Codec): boolean {
  return codec === text || codec === TEXTS;
}

function takesPath({ place }: MarkerUse): boolean {
  return place.kind === 'operand' && place.side === 'right' && PATH_OPERATORS.has(place.name);
}

function preferenceAt(marker: MarkerUse, codec: Codec, inWrite: boolean): Preference | undefined {
  if (!isOpen(marker)) return undefined;
  const { place, group } = marker;
  const operator = place.kind === 'operand' ? place.name : undefined;
  /** A preference that goes by the value's own type. */
  const by =
    (choose: (own: Codec, value: unknown) => Codec | false): Preference =>
    (value) => {
      const own = ownTypeOf(value, inWrite, operator ? jsonb : json).codec;
      return (own && own !== codec && choose(own, value)) || undefined;
    };

  if (isText(codec)) {
    if (group?.isStored || (group?.hasLiteral && inWrite)) return undefined;
    if (takesPath(marker)) return by(({ type }) => type.kind === 'int' && TEXTS);
    // Joined to text, a number or an instant is spelled out in any case.
    if (operator === '||') return by((own) => JOINED_AS_THEY_ARE.has(own.type.kind) && own);
    // So are the items for a list of text, such as a path.
    return codec === TEXTS && !group ? undefined : by((own) => own);
  }
  if (place.kind !== 'operand') return undefined;
  const { kind, name } = codec.type;
  if (kind === 'other' && operator === (place.side === 'right' ? '@>' : '<@')) {
    const [, bound] = BOUNDS.find(([start]) => name.replace('multi', '') === `${start}range`) ?? [];
    return by((own) => !own.element && sortOf(own) !== undefined && (bound ?? own));
  }
  const isMicroseconds = (value: unknown): boolean =>
    kind === 'timestamp' && typeof value === 'bigint';
  if (codec.element || sortOf(codec) === undefined) return undefined;
  return by((own, value) => isOtherSort(own, codec) && !isMicroseconds(value) && own);
}
