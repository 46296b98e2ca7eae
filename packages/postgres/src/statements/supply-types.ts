// For a statement that the server refuses while its markers have no types.

import type { MarkerUse } from '@rowkit/core/driver';
import { builtinArray } from '../codecs/builtin.ts';
import type { Codec } from '../codecs/codec.ts';
import { int4 } from '../codecs/numbers.ts';
import { json, jsonb, text } from '../codecs/strings.ts';
import { timestamptz } from '../codecs/temporal.ts';
import { serverError, type ServerFields } from '../errors.ts';
import { argumentsTaken, typeArguments } from './function-arguments.ts';
import { typeGroups } from './group-types.ts';
import { isOpen, type Accepted, type MarkerTyping } from './marker-typing.ts';
import { ownArrayTypeOf, ownTypeOf, TEXTS, type OwnType } from './own-type.ts';

const NO_TYPE = '42P18';
const AMBIGUOUS = '42725';
/** The errors that types may cure. The others are two types, a mismatch, no function, no cast. */
export const UNDECIDED: ReadonlySet<string> = new Set([
  NO_TYPE,
  AMBIGUOUS,
  '42P08',
  '42804',
  '42883',
  '42846',
]);
/** A null is the same in any type, but must have one that its operator or function takes. */
const FOR_NULL = [int4, timestamptz, jsonb, TEXTS];
/** How many of the operators and functions that the server points at are dealt with one by one. */
const POINTED_AT = 2;

/**
 * Gives types to the markers that the server has none for. First come those for which that is
 * known beforehand, then those at the place that its error points at, and then all the others.
 */
export async function supplyTypes(typing: MarkerTyping, refusal: ServerFields): Promise<Accepted> {
  const { markers, values, reading } = typing;
  if (!UNDECIDED.has(refusal.code) || markers.length === 0) throw serverError(refusal);
  const ownOf = (marker: MarkerUse, given: readonly unknown[]): OwnType =>
    ((marker.nesting ?? 0) > 0 ? ownArrayTypeOf : ownTypeOf)(
      given[marker.index],
      reading.writes,
      nameAt(marker)?.startsWith('json_') ? json : jsonb,
    );
  const open = markers.filter(isOpen);
  typing.variants.push((given) => `=${open.map((marker) => keyOf(ownOf(marker, given))).join()}`);

  const own = markers.map((marker) => ownOf(marker, values));
  const takes = await argumentsTaken(typing);
  let types = typing.assignedTypes();
  typeArguments(markers, own, takes, types);
  const { blank, maybeText } = await typeGroups(typing, own, types);

  let error = refusal;
  for (let round = 0, isLast = false; !isLast; round++) {
    const untyped = markers.map(
      (marker, at) => types[at] === 0 && isOpen(marker) && !marker.group && takes[at] !== 'one',
    );
    const name = nameAt(
      markers.find(({ place }) => 'at' in place && `${place.at + 1}` === error.position),
    );
    const pointed = markers.map((marker, at) => untyped[at]! && !!name && nameAt(marker) === name);
    isLast = round === POINTED_AT || (round > 0 && !pointed.includes(true));
    const chosen = isLast ? untyped : pointed;
    const asText = isLast && error.code === NO_TYPE;
    const typed = types.map((oid, at) => {
      if (!chosen[at]) return oid;
      const { codec, holds } = own[at]!;
      if (holds === 'values') return codec!.oid;
      return asText && takes[at] === 'unknown' ? (codec ?? text).oid : 0;
    });
    const nulls = markers.map(({ place, group }, at) => {
      if (group) return isLast && blank.has(group);
      return (
        chosen[at]! && !typed[at] && own[at]!.holds === 'nothing' && place.kind !== 'elsewhere'
      );
    });
    const withNullsAs = (codec: Codec): number[] =>
      typed.map((oid, at) =>
        nulls[at]
          ? (isArray(markers[at]!, own[at]!) ? (builtinArray(codec) ?? codec) : codec).oid
          : oid,
      );
    const drafts = [typed, ...(nulls.includes(true) ? FOR_NULL.map(withNullsAs) : [])];
    if (isLast && maybeText.size > 0) {
      drafts.push(
        markers.map(({ group, nesting }, at) =>
          group && !nesting && maybeText.has(group) ? text.oid : typed[at]!,
        ),
      );
    }

    const verdicts = await typing.submit(...drafts.map((types) => ({ types, apart: true })));
    for (const verdict of verdicts) if (!verdict.error) return verdict;
    const moved = verdicts.findIndex((verdict) => verdict.error!.position !== error.position);
    types = drafts[Math.max(moved, 0)]!;
    error = verdicts[Math.max(moved, 0)]!.error!;
    // A missing column, say, that the first error had hidden.
    if (!UNDECIDED.has(error.code)) throw serverError(error);
  }
  throw serverError(refusal.code === NO_TYPE || refusal.code === AMBIGUOUS ? error : refusal);
}

function keyOf({ codec, holds }: OwnType): string {
  return `${holds.charAt(0)}${codec?.oid ?? ''}`;
}

/** The function or the operator that a marker stands at. */
function nameAt(marker: MarkerUse | undefined): string | undefined {
  return marker && 'name' in marker.place ? marker.place.name : undefined;
}

function isArray({ nesting = 0 }: MarkerUse, { codec }: OwnType): boolean {
  return nesting > 0 || codec === TEXTS;
}
