import type { PreparedStatement } from '@duckdb/node-bindings';
import { readingOf, type MarkerUse, type Query } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { describeType, type DuckType } from '../duck-type.ts';
import { toDuckdbError } from '../errors.ts';
import { duckdb } from '../native.ts';
import { inspect } from './inspect.ts';
import { planOf } from './plan.ts';

/** A type for each of some markers, where DuckDB has one. */
export type MarkerTypes = readonly (DuckType | undefined)[];

const T = duckdb.Type;
const UNKNOWN = [T.INVALID, T.ANY, T.SQLNULL, T.STRING_LITERAL, T.INTEGER_LITERAL];
/** Functions whose arguments take each other's type. */
const CHOOSERS = ['coalesce', 'ifnull', 'if', 'greatest', 'least'];
const NO_SPANS = { list: undefined, counterpart: undefined };

/** The types that DuckDB found for a statement's values. After a run it gives those of the run. */
export function parameterTypes(handle: PreparedStatement): MarkerTypes {
  return Array.from({ length: duckdb.nparams(handle) }, (_, index) => {
    if (UNKNOWN.includes(duckdb.param_type(handle, index + 1))) return undefined;
    const type = describeType(duckdb.param_logical_type(handle, index + 1));
    // A type such as ANY[] is only partly known.
    return /\b(UNKNOWN|NULL)\b/.test(type.name) ? undefined : type;
  });
}

/**
 * The type of each occurrence of a marker; for `= ANY($1)`, that of an item. `known` are the
 * statement's parameter types. DuckDB stops looking at the first marker that it cannot type, such
 * as that of `$1 || '%'`. So it is then asked about the statement with NULL in such places.
 */
export async function markerTypes(
  connection: NativeConnection,
  query: Query,
  known: MarkerTypes,
): Promise<MarkerTypes> {
  const { markers } = readingOf(query);
  const found = known.includes(undefined) ? await askAgain(connection, query) : undefined;
  const uses = new Array<number>(known.length).fill(0);
  for (const { index } of markers) uses[index]!++;
  return markers.map((marker) => {
    const type = known[marker.index];
    if (isList(marker)) return found?.get(marker);
    // If DuckDB stopped early, a repeated marker's type may be that of another occurrence.
    return uses[marker.index] === 1 ? (type ?? found?.get(marker)) : (found?.get(marker) ?? type);
  });
}

/** Prepares at most three variants of the statement, each with more NULLs than the last. */
async function askAgain(
  connection: NativeConnection,
  query: Query,
): Promise<Map<MarkerUse, DuckType>> {
  const { markers } = readingOf(query);
  const found = new Map<MarkerUse, DuckType>();
  // A failure to prepare could fail the transaction, so first see that the NULLs are accepted.
  if (!markers.some(mayGetType) || !(await planOf(connection, plannableText(query)))) return found;
  let tried = 0;
  for (const keeps of [mayGetType, likelyGetsType, getsType]) {
    const kept = markers.filter(keeps);
    if (kept.length === tried || kept.every((marker) => found.has(marker))) continue;
    tried = kept.length;
    const types = await variantTypes(connection, withOnly(query, kept));
    kept.forEach((marker, at) => types[at] && found.set(marker, types[at]));
  }
  return found;
}

/** The parameter types of a variant of a statement; none if DuckDB cannot bind it. */
export async function variantTypes(
  connection: NativeConnection,
  text: string,
): Promise<MarkerTypes> {
  try {
    return await inspect(connection, text, parameterTypes);
  } catch (error) {
    // Errors of these types leave a transaction as it was.
    if (['Binder', 'Parser'].includes(toDuckdbError(error).code ?? '')) return [];
    throw error;
  }
}

/** The statement with NULL for each marker that could keep DuckDB from planning it. */
export function plannableText(query: Query): string {
  return withOnly(query, readingOf(query).markers.filter(getsType));
}

/** Whether the marker is an array whose items are compared. */
export function isList({ place }: MarkerUse): boolean {
  return place.kind === 'compared' && place.as === 'list';
}

/** Whether the marker is compared. In the arguments of a table function, `=` gives a name. */
export function isCompared({ place }: MarkerUse): boolean {
  return place.kind === 'compared' && !place.mayBeNamed;
}

/** Whether the marker is a named argument of a table function. */
export function isOption({ place }: MarkerUse): boolean {
  return 'mayBeNamed' in place;
}

function getsType(marker: MarkerUse): boolean {
  return marker.place.kind === 'cast' || (isCompared(marker) && !marker.group);
}

function likelyGetsType(marker: MarkerUse): boolean {
  const { place, group } = marker;
  const chosen = place.kind === 'argument' && CHOOSERS.includes(place.name);
  return (
    getsType(marker) || (!group && !isOption(marker) && (chosen || place.kind === 'elsewhere'))
  );
}

/** An argument gets a type unless its function has several forms. */
function mayGetType(marker: MarkerUse): boolean {
  return likelyGetsType(marker) || (!marker.group && marker.place.kind === 'argument');
}

/** The text with a marker of its own for each of `kept`, and NULL for the others. */
function withOnly(query: Query, kept: readonly MarkerUse[]): string {
  const numbers = new Map(kept.map((marker, index) => [marker, index + 1]));
  let text = '';
  let copied = 0;
  for (const marker of readingOf(query).markers) {
    const number = numbers.get(marker);
    const { list, counterpart } = marker.place.kind === 'compared' ? marker.place : NO_SPANS;
    let value = number ? `$${number}` : marker.nesting === 1 ? ' [null]' : ' null';
    // DuckDB gives the items of a row no type.
    if (number && counterpart) {
      value = ` coalesce(${query.text.slice(counterpart.start, counterpart.end)}, ${value})`;
    }
    text += query.text.slice(copied, (list ?? marker).start) + (list ? `(${value})` : value);
    copied = (list ?? marker).end;
  }
  return text + query.text.slice(copied);
}
