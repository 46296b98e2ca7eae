// The three rules for markers. An assigned one has its column's type. A compared one has the type
// that the server infers, or a wider one. Any other has the inferred type, or else its value's.

import { markerMismatch, type MarkerUse, type TargetColumn } from '@rowkit/core/driver';
import { text } from '../codecs/strings.ts';
import { serverError, type ServerFields } from '../errors.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import type { Accepted, MarkerTyping, Verdict } from './marker-typing.ts';
import { parseAll } from './parser.ts';
import { preferOwnTypes } from './prefer-own-types.ts';
import type { Proof } from './proof.ts';
import { supplyTypes, UNDECIDED } from './supply-types.ts';
import { widenMarkers } from './widen-markers.ts';

/** Whether the statement might be accepted once its markers have values. */
export function needsValues({ code }: ServerFields, markers: readonly MarkerUse[]): boolean {
  if (markers.length === 0 || !UNDECIDED.has(code)) return false;
  const isMismatch = code === '42804' || code === '42883' || code === '42846';
  return !isMismatch || markers.some(({ group, place }) => group ?? place.kind === 'operand');
}

/** The statement with a type for every marker, and those of `proofs` that the server has described. */
export async function typeMarkers(
  typing: MarkerTyping,
  proofs: readonly Proof[],
): Promise<{ accepted: Accepted; proofs: Proof[] }> {
  const { markers, query, values, reading } = typing;
  const types = markers.map(() => 0);
  const drafts = [false, true].map((apart) => typing.draft({ types, apart }));
  if (drafts[0]!.text === drafts[1]!.text) drafts.pop();
  // The tables come first, so that a change between the answers fails their proofs.
  const answers = await parseAll(typing.channel, [...proofs, ...drafts]);
  const described = proofs.filter((proof, index) => proof.accept(answers[index]!));
  const describe = (column: TargetColumn): ColumnDescription | undefined =>
    described.flatMap((it) => it.typeOf(column) ?? [])[0];
  typing.columns = markers.map(({ place }) =>
    place.kind === 'assigned' ? describe(place) : undefined,
  );
  typing.branchColumns = markers.map(({ leeway }) =>
    typeof leeway === 'object' && !leeway.isPart ? describe(leeway) : undefined,
  );

  const first = answers[proofs.length]!;
  const unbound = first.error
    ? values.length === 0 && needsValues(first.error, reading.markers)
    : first.oids.length !== drafts[0]!.oids.length;
  if (unbound) throw markerMismatch(query);
  const [whole, apart = whole] = drafts.map((draft, index) =>
    typing.verdictOn(draft, answers[proofs.length + index]!),
  );
  let accepted = await inferred(typing, whole!, apart!);
  accepted = await preferOwnTypes(typing, accepted);
  accepted = await widenMarkers(typing, accepted);
  return { accepted: await withColumnTypes(typing, accepted), proofs: described };
}

/** The server's inference for each marker as a whole, and for its comparisons each by itself. */
async function inferred(typing: MarkerTyping, whole: Verdict, apart: Verdict): Promise<Accepted> {
  if (whole.error) return apart.error ? supplyTypes(typing, apart.error) : apart;
  if (apart.error || apart.types.every((oid, at) => oid === whole.types[at])) return whole;
  const types = typing.markers.map(({ place }, at) => {
    const alone =
      place.kind === 'assigned' || (place.kind === 'compared' && apart.types[at] !== text.oid);
    if (alone || apart.types[at] === whole.types[at]) return alone ? apart.types[at]! : 0;
    return whole.types[at]!;
  });
  const [verdict] = await typing.submit({ types, apart: true });
  return verdict!.error ? whole : verdict!;
}

/** The statement as it is run: with every type stated, and each assigned marker its column's. */
async function withColumnTypes(typing: MarkerTyping, accepted: Accepted): Promise<Accepted> {
  const types = accepted.types.map((oid, at) => typing.columns[at]?.oid ?? oid);
  const options = { ...accepted.draft.options, types };
  const draft = typing.draft(options);
  const same = types.every((oid, at) => oid === accepted.types[at]);
  if (same) return { draft, types, columns: accepted.columns };
  const [verdict] = await typing.submit(options);
  if (verdict!.error) throw serverError(verdict!.error);
  return verdict!;
}
