import { mayWiden, widened, type DataType } from '@rowkit/core/driver';
import { builtinArray } from '../codecs/builtin.ts';
import { timestamp, timestamptz } from '../codecs/temporal.ts';
import type { Accepted, MarkerTyping } from './marker-typing.ts';
import { codecFor } from './own-type.ts';

/** Gives a compared value that does not fit its marker's type a type that holds it. */
export async function widenCompared(typing: MarkerTyping, base: Accepted): Promise<Accepted> {
  const codecs = await typing.codecs(base);
  const compared = typing.markers.flatMap(({ index, place }, at) => {
    const { type } = codecs[at]!;
    return place.kind === 'compared' && mayWiden(type) ? [{ at, index, type }] : [];
  });
  if (compared.length === 0) return base;
  const widerOid = (type: DataType, value: unknown): number | undefined => {
    const wider = widened(type, value)?.type;
    if (wider === undefined) return undefined;
    const codec = codecFor(wider);
    if ((codec.element ?? codec) !== timestamptz) return codec.oid;
    // A date has no zone, so it is compared with the time in UTC.
    return (codec.element ? builtinArray(timestamp)! : timestamp).oid;
  };
  typing.variants.push((given) => {
    let key = '';
    for (const { at, index, type } of compared) {
      const oid = widerOid(type, given[index]);
      if (oid !== undefined) key += `${at}:${oid} `;
    }
    return key;
  });

  const types = [...base.types];
  for (const { at, index, type } of compared) {
    types[at] = widerOid(type, typing.values[index]) ?? types[at]!;
  }
  const wider = compared.filter(({ at }) => types[at] !== base.types[at]);
  const [verdict] = wider.length > 0 ? await typing.submit({ ...base.draft.options, types }) : [];
  if (!verdict || verdict.error) return base;
  for (const { at, type } of wider) typing.conversions.set(at, (it) => widened(type, it) ?? it);
  return verdict;
}
