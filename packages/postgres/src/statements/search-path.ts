// The server looks a statement's names up again when the search path changes, but its markers keep
// their types. Proofs cover those that come from tables; this covers functions and casts.

import { readingOf, type Query } from '@rowkit/core/driver';
import { builtin } from '../codecs/builtin.ts';
import { quoted } from '../codecs/literal.ts';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';

const PATH_SETTINGS = new Set(['search_path', 'schema', 'role', 'authorization', 'all']);
/** Functions of one name that are in several schemas, and do not all take the same types. */
const NAMESAKES = `select 1 from pg_catalog.pg_proc where proname = any ($1::pg_catalog.name[])
  group by proname having pg_catalog.count(distinct pronamespace) > 1
    and pg_catalog.count(distinct proargtypes::pg_catalog.text) > 1`;

/** Whether a statement that has run may have changed the search path by itself. */
export function setsPath(query: Query): boolean {
  const reading = readingOf(query);
  if (query.verb !== 'set' && query.verb !== 'reset') return reading.functions.has('set_config');
  return reading.words.slice(1, 4).some((word) => PATH_SETTINGS.has(word));
}

/** Whether a marker is cast to a type of the user's. `oids` are those of each occurrence. */
export function castsToOwnType(query: Query, oids: readonly number[]): boolean {
  const { markers } = readingOf(query);
  return oids.some((oid, at) => markers[at]!.place.kind === 'cast' && !builtin.has(oid));
}

/** The functions that have a marker for an argument. */
export function functionsWithMarkers(query: Query): string[] {
  const { markers, functions } = readingOf(query);
  const names = markers.flatMap(({ place }) => (place.kind === 'argument' ? place.name : []));
  return [...new Set(names)].filter((name) => functions.has(name));
}

/** Whether another search path could give these functions' arguments other types. */
export async function haveNamesakes(channel: Channel, names: readonly string[]): Promise<boolean> {
  return (await ask(channel, NAMESAKES, `{${names.map(quoted).join(',')}}`)).length > 0;
}
