import type { MarkerUse } from '@rowkit/core/driver';
import { quoted } from '../codecs/literal.ts';
import { text } from '../codecs/strings.ts';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import type { MarkerTyping } from './marker-typing.ts';
import { TEXTS, type OwnType } from './own-type.ts';

/** For each function of these names: its least and most arguments, and their types' names. */
const FUNCTIONS = `
  select proname, pronargs - pronargdefaults, case when provariadic = 0 then pronargs end,
    (select pg_catalog.string_agg(t.typname, '/' order by a.n)
     from pg_catalog.unnest(proargtypes) with ordinality a(type, n)
     join pg_catalog.pg_type t
       on t.oid = case when a.n = pronargs and provariadic <> 0 then provariadic else a.type end)
  from pg_catalog.pg_proc where proname = any ($1::pg_catalog.name[])`;

/**
 * What an argument tells the server of a marker's type: nothing for `any`; for a polymorphic one,
 * only what the call's other such arguments do. It may have a choice, or one type.
 */
export type Takes = 'any' | 'element' | 'array' | 'choice' | 'one' | 'unknown';

interface Signature {
  readonly least: number;
  readonly most: number;
  readonly types: readonly string[];
}

/** The server's functions of some names, in every schema. */
class FunctionArguments {
  readonly #signatures = new Map<string, Signature[]>();

  static async load(channel: Channel, names: ReadonlySet<string>): Promise<FunctionArguments> {
    const functions = new FunctionArguments();
    const list = `{${[...names].map(quoted).join(',')}}`;
    const rows = names.size > 0 ? await ask(channel, FUNCTIONS, list) : [];
    for (const [name = '', least, most, types = ''] of rows) {
      const known = functions.#signatures.get(name) ?? [];
      known.push({ least: Number(least), most: Number(most || Infinity), types: types.split('/') });
      functions.#signatures.set(name, known);
    }
    return functions;
  }

  /** What the argument at `position` of a call with `count` takes. */
  at(name: string, position: number, count: number): Takes {
    const fitting = (this.#signatures.get(name) ?? []).filter(
      ({ least, most }) => position >= 0 && count >= least && count <= most,
    );
    const types = [...new Set(fitting.map(({ types }) => types[position] ?? types.at(-1)!))];
    if (types.includes('any')) return 'any';
    // Given a choice, the server takes a marker for text.
    if (types.includes('text')) return 'one';
    if (types.some((type) => type === 'anyarray' || type === 'anycompatiblearray')) return 'array';
    if (types.length > 1) return 'choice';
    return types[0] === undefined ? 'unknown' : types[0].startsWith('any') ? 'element' : 'one';
  }
}

/** What each marker that is a function's argument is told by it. */
export async function argumentsTaken({
  channel,
  markers,
}: MarkerTyping): Promise<(Takes | undefined)[]> {
  const calls = markers.map(({ place, group }) =>
    place.kind === 'argument' && !group ? place : undefined,
  );
  const names = new Set(calls.flatMap((call) => call?.name ?? []));
  const functions = await FunctionArguments.load(channel, names);
  const given = new Set(calls.map((call) => call && `${call.at} ${call.position}`));
  return calls.map((call) => {
    if (!call) return undefined;
    const { name, position, count } = call;
    const takes = functions.at(name, position, count);
    if (takes !== 'array' && takes !== 'element') return takes;
    // Another polymorphic argument that is no marker tells this one's type.
    for (let other = 0; other < count; other++) {
      const polymorphic = ['array', 'element'].includes(functions.at(name, other, count));
      if (polymorphic && !given.has(`${call.at} ${other}`)) return 'choice';
    }
    return takes;
  });
}

/** Types the arguments that tell the server nothing. */
export function typeArguments(
  markers: readonly MarkerUse[],
  own: readonly OwnType[],
  takes: readonly (Takes | undefined)[],
  types: number[],
): void {
  const callOf = (at: number): number => (markers[at]!.place as { at: number }).at;
  const polymorphic = (at: number): boolean => takes[at] === 'array' || takes[at] === 'element';
  const typedCalls = new Set(
    own.flatMap((it, at) => (polymorphic(at) && it.holds === 'values' ? callOf(at) : [])),
  );
  takes.forEach((taken, at) => {
    if (taken !== 'any' && !polymorphic(at)) return;
    const { codec, holds } = own[at]!;
    types[at] = taken === 'any' || holds === 'values' ? (codec?.oid ?? 0) : 0;
    if (types[at] === 0 && (taken === 'any' || !typedCalls.has(callOf(at)))) {
      types[at] = (codec ?? (taken === 'array' ? TEXTS : text)).oid;
    }
  });
}
