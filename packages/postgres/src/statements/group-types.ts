import type { MarkerGroup } from '@rowkit/core/driver';
import { builtinArray } from '../codecs/builtin.ts';
import type { Codec } from '../codecs/codec.ts';
import { numeric } from '../codecs/numeric.ts';
import { text } from '../codecs/strings.ts';
import type { Edit } from './draft.ts';
import type { MarkerTyping } from './marker-typing.ts';
import { isOtherSort, sortOf, TEXTS, type OwnType } from './own-type.ts';
import { parseAll, type Question } from './parser.ts';

/** The groups whose type is still in doubt. */
export interface OpenGroups {
  /** Those that neither their place nor their values give a type. */
  readonly blank: ReadonlySet<MarkerGroup>;
  /** Those whose place is text, which the server also says of a place that has no type. */
  readonly maybeText: ReadonlySet<MarkerGroup>;
}

/**
 * Puts into `types` a type for each marker of a group: that of the place where the group's value
 * goes, or else that of its values.
 */
export async function typeGroups(
  typing: MarkerTyping,
  own: readonly OwnType[],
  types: number[],
): Promise<OpenGroups> {
  const { markers, catalog } = typing;
  const holds = contentsOf(typing, own);
  markers.forEach(({ group, nesting = 0 }, at) => {
    if (!group) return;
    const { codec, holds: given } = own[at]!;
    const byValue = holds.get(group) === 'values';
    if (byValue && given === 'values') types[at] = codec!.oid;
    else if (nesting > 0) types[at] = TEXTS.oid;
    else types[at] = byValue ? 0 : text.oid;
  });

  const found = await askGroupTypes(typing, types, (group) => holds.get(group) !== 'values');
  const codecs = await catalog.load([...found.values()]);
  const wanted = new Map([...found.keys()].map((group, index) => [group, codecs[index]!]));
  const arrays = await catalog.arraysOf(
    markers.flatMap(({ group, nesting = 0 }) => (group && nesting > 0 && wanted.get(group)) || []),
  );
  const blank = new Set([...holds.keys()].filter((group) => holds.get(group) === 'nothing'));
  const maybeText = new Set<MarkerGroup>();
  markers.forEach(({ group, nesting = 0 }, at) => {
    if (!group) return;
    const codec = nesting < 0 ? wanted.get(group)?.element : wanted.get(group);
    const given = own[at]!.codec;
    // A stand-in in a select list is text too, for want of anything else.
    if (!codec || (codec === text && nesting >= 0 && !group.isStored && !group.isCompared)) {
      if (codec && nesting === 0) maybeText.add(group);
      if (given === TEXTS && types[at] === text.oid) types[at] = TEXTS.oid;
      return;
    }
    if (given && isOtherSort(given, codec)) return;
    // Numbers lose nothing until the statement's own casts, as literals would.
    const exact = given && exceeds(given.element ?? given, codec) ? numeric : codec;
    const array = builtinArray(exact)?.oid ?? arrays.get(exact.oid) ?? types[at]!;
    types[at] = nesting > 0 ? array : exact.oid;
    blank.delete(group);
  });
  return { blank, maybeText };
}

/** What each group holds. Values that SQL would give no common type count as strings. */
function contentsOf(
  { markers, reading }: MarkerTyping,
  own: readonly OwnType[],
): Map<MarkerGroup, OwnType['holds']> {
  const contents = new Map<MarkerGroup, OwnType['holds']>();
  const sorts = new Map<MarkerGroup, string>();
  markers.forEach(({ group }, at) => {
    if (!group) return;
    const { codec, holds } = own[at]!;
    // A number beside a string must not make the server read the string as a number.
    let known = contents.get(group) ?? (group.hasLiteral && reading.writes ? 'strings' : 'nothing');
    if (known !== 'strings' && holds !== 'nothing') known = holds;
    if (known === 'values' && holds === 'values') {
      const sort = sortOf(codec!) ?? codec!.type.name;
      if ((sorts.get(group) ?? sort) !== sort) known = 'strings';
      sorts.set(group, sort);
    }
    contents.set(group, known);
  });
  return contents;
}

/** Whether a number of the first type may not fit the second, which is for integers. */
function exceeds({ type: given }: Codec, { type }: Codec): boolean {
  if (type.kind !== 'int') return false;
  return given.kind === 'int'
    ? given.bits > type.bits
    : given.kind !== 'bool' && given.kind !== 'text';
}

/**
 * The server takes a group of markers, such as `coalesce($1, $2)` or a column of VALUES, for text
 * before it looks at where the group's value goes. Where one marker stands for that value, it does
 * look. So this has it parse the statement with such stand-ins, and gives the types that they get.
 *
 * `types` are those of the markers that stay. Stand-ins may leave an operator with no type to go
 * by, so a second question has them only for a group that `needs` one.
 */
async function askGroupTypes(
  typing: MarkerTyping,
  types: readonly number[],
  needs: (group: MarkerGroup) => boolean,
): Promise<Map<MarkerGroup, number>> {
  const all = withStandIns(typing, types, () => true);
  const fewer = withStandIns(typing, types, needs);
  const questions = [all, fewer].filter(
    ({ groups }, index) => groups.length > 0 && (index === 0 || groups.length < all.groups.length),
  );
  const answers = await parseAll(typing.channel, questions);
  const found = new Map<MarkerGroup, number>();
  answers.forEach((answer, index) => {
    const { groups, oids } = questions[index]!;
    groups.forEach((group, standIn) => {
      const oid = answer.error ? undefined : answer.oids[oids.length + standIn];
      if (oid !== undefined && (found.get(group) ?? text.oid) === text.oid) found.set(group, oid);
    });
  });
  return found;
}

function withStandIns(
  typing: MarkerTyping,
  given: readonly number[],
  wanted: (group: MarkerGroup) => boolean,
): Question & { groups: MarkerGroup[] } {
  const uses = typing.reading.groupUses.filter((use) => use.groups.some((it) => it && wanted(it)));
  // A marker that goes with the text around it still needs some type.
  let next = 0;
  const types = typing.markers.map(({ start }, at) => {
    while (next < uses.length && uses[next]!.end <= start) next++;
    return given[at] || ((uses[next]?.start ?? Infinity) <= start ? text.oid : 0);
  });
  const first = typing.draft({ types, apart: true }).oids.length;
  const groups: MarkerGroup[] = [];
  const edits = uses.map(({ start, end, groups: row, isQuery }): Edit => {
    const list = row.map((group) => (group ? `$${first + groups.push(group)}` : 'null')).join(', ');
    return { start, end, text: isQuery && row.length > 1 ? `(${list})` : ` ${list} ` };
  });
  const draft = typing.draft({ types, apart: true, edits });
  return { text: draft.text, oids: draft.oids, groups };
}
