import {
  mayWiden,
  widened,
  widenedBranch,
  type DataType,
  type MarkerUse,
  type TypedCell,
} from '@rowkit/core/driver';
import { builtinArray } from '../codecs/builtin.ts';
import { withModifier } from '../codecs/modifier.ts';
import { timestamp, timestamptz } from '../codecs/temporal.ts';
import type { Accepted, MarkerTyping } from './marker-typing.ts';
import { codecFor } from './own-type.ts';

/** Gives a value that does not fit its marker's type in a type that holds it. */
type Widen = (value: unknown) => TypedCell | undefined;

/** Gives such types to the markers that are compared, or have leeway. */
export async function widenMarkers(typing: MarkerTyping, base: Accepted): Promise<Accepted> {
  const codecs = await typing.codecs(base);
  const widening: { at: number; index: number; widen: Widen }[] = [];
  for (const [at, marker] of typing.markers.entries()) {
    const { type } = codecs[at]!;
    if (!mayWiden(type)) continue;
    const column = typing.branchColumns[at];
    const stored =
      column && withModifier((await typing.catalog.load([column.oid]))[0]!, column.modifier);
    const widen = widenAt(marker, type, stored?.type);
    if (widen) widening.push({ at, index: marker.index, widen });
  }
  if (widening.length === 0) return base;
  typing.variants.push((given) => {
    let key = '';
    for (const { at, index, widen } of widening) {
      const oid = oidOf(widen(given[index]));
      if (oid !== undefined) key += `${at}:${oid} `;
    }
    return key;
  });

  const types = [...base.types];
  for (const { at, index, widen } of widening) {
    types[at] = oidOf(widen(typing.values[index])) ?? types[at]!;
  }
  const wider = widening.filter(({ at }) => types[at] !== base.types[at]);
  const [verdict] = wider.length > 0 ? await typing.submit({ ...base.draft.options, types }) : [];
  if (!verdict || verdict.error) return base;
  for (const { at, widen } of wider) typing.conversions.set(at, (it) => widen(it) ?? it);
  return verdict;
}

function widenAt(
  { place, leeway }: MarkerUse,
  type: DataType,
  column: DataType | undefined,
): Widen | undefined {
  if (place.kind === 'compared' || leeway === 'cast') return (value) => widened(type, value);
  const into = typeof leeway === 'object' ? column : leeway;
  return into && ((value) => widenedBranch(type, value, into));
}

function oidOf(wider: TypedCell | undefined): number | undefined {
  if (wider === undefined) return undefined;
  const codec = codecFor(wider.type);
  if ((codec.element ?? codec) !== timestamptz) return codec.oid;
  // A date has no zone, so it is compared with the time in UTC.
  return (codec.element ? builtinArray(timestamp)! : timestamp).oid;
}
