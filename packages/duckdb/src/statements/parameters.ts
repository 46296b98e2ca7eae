import {
  mayWiden,
  readingOf,
  type DataType,
  type MarkerGroup,
  type MarkerUse,
  type Query,
} from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { assignedBinder, binderFor, bindInferred, type Binder } from '../write/binder.ts';
import { comparedBinder, labelBinder, leewayBinder, listBinder } from '../write/compared.ts';
import { passedTo } from '../write/passed.ts';
import { keyBinder, orElse, ownBinder } from '../write/untyped.ts';
import { groupTypes } from './group-types.ts';
import { isCompared, isList, isOption, markerTypes, type MarkerTypes } from './marker-types.ts';
import { TargetColumns } from './target-columns.ts';

/** One value that DuckDB is sent. */
export interface Parameter {
  /** That of the caller's value. */
  readonly index: number;
  readonly bind: Binder;
  readonly type: DataType | undefined;
  /** Set if DuckDB will give it one type with other markers, going by their values alone. */
  readonly group?: MarkerGroup | undefined;
  /** Whether a string is bound as `type`, and so needs no text beside it. */
  readonly parses?: (text: unknown) => boolean;
}

/** A statement's parameters, and the text that takes them. */
export interface Parameters {
  readonly text: string;
  readonly parameters: readonly Parameter[];
  /** Whether any has a type that DuckDB inferred, which may come from a file. */
  readonly inferred: boolean;
}

/** Occurrences of a marker whose `rule` is the same can share a parameter. */
type Choice = Parameter & { readonly rule: string; readonly cast?: string };

/**
 * Chooses how each marker is bound, by its place: assigned, compared or elsewhere. A repeated
 * marker becomes several parameters where one value could not suit all of its places.
 */
export async function chooseParameters(
  connection: NativeConnection,
  query: Query,
  known: MarkerTypes,
): Promise<Parameters> {
  const { markers } = readingOf(query);
  const types = await markerTypes(connection, query, known);
  const columns = await TargetColumns.of(connection, query);
  const groups = await groupTypes(connection, query);
  const choices = markers.map((marker, at) =>
    choose(
      query,
      marker,
      types[at],
      known[marker.index] !== undefined,
      columns,
      marker.group && groups.get(marker.group),
    ),
  );

  const parameters = known.map((_, index): Parameter => ({
    index,
    type: undefined,
    bind: bindInferred,
  }));
  const numbers = new Map<string, number>();
  const chosen = new Set<number>();
  let text = '';
  let copied = 0;
  markers.forEach(({ index, start, end, place }, at) => {
    // A test for null does with any of them.
    if (place.kind === 'null-test') return;
    const key = `${index} ${choices[at]!.rule}`;
    if (!numbers.has(key)) {
      const slot = chosen.has(index) ? parameters.length : index;
      parameters[slot] = choices[at]!;
      numbers.set(key, slot + 1);
      chosen.add(index);
    }
    // DuckDB's optimizer rounds a constant row or list to the other side: `(n, 1) = (1.9, 1)` holds for 2.
    const type = types[at];
    const hidden =
      place.kind === 'compared' && type && mayWiden(type) && (place.inRow || type.kind === 'array');
    const marker = `$${numbers.get(key)}${choices[at]!.cast ?? ''}`;
    text += query.text.slice(copied, start) + (hidden ? `(select ${marker})` : marker);
    copied = end;
  });
  return {
    text: text + query.text.slice(copied),
    parameters,
    inferred: [...types, ...groups.values()].some(Boolean),
  };
}

function choose(
  query: Query,
  marker: MarkerUse,
  inferred: DataType | undefined,
  isCertain: boolean,
  columns: TargetColumns,
  usedAs: DataType | undefined,
): Choice {
  const { index, place, group, leeway, nesting = 0 } = marker;
  const choice = (rule: string, type: DataType | undefined, bind: Binder): Choice => ({
    index,
    type,
    bind,
    rule: `${rule} ${type?.name}`,
  });
  const assigned = place.kind === 'assigned' ? columns.typeOf(place) : undefined;
  if (assigned) return choice('assigned', assigned, assignedBinder(assigned, query.round));

  if (isCompared(marker) && inferred) {
    const type = isList(marker) ? listOf(inferred) : inferred;
    // Beside a subquery in a row, text would be compared with a label as text.
    if (type.kind === 'enum' && 'inRow' in place) return choice('label', type, labelBinder(type));
    return choice('compared', type, (isList(marker) ? listBinder : comparedBinder)(type));
  }

  const own = ownBinder({
    inWrite: query.writesRows && place.kind !== 'compared',
    forFloats: columns.onlyFloats,
    isOperand: place.kind === 'operand',
    isOption: isOption(marker),
  });
  if ('isKey' in place && !inferred) return choice('key', undefined, keyBinder(own));
  // DuckDB compares no text in a subquery or a list with another type.
  if (group?.isCompared && usedAs && !group.isStored && nesting > 0) {
    const list = listOf(usedAs);
    return choice('searched', list, orElse(listBinder(list), own));
  }
  // A value that is only passed on to a column gets that column's type, if it fits.
  const column = nested(columns.commonType(group?.columns ?? []) ?? usedAs, nesting);
  if (column) {
    const { bind, parses } = passedTo(column, own);
    // In `nullif($1, '')` the literal would be cast to the marker's type, so a string stays text.
    if (group?.hasSentinel) return { ...choice('tested', column, bind), group };
    // Only the session can read text in its time zone, so that is left to a cast in the statement.
    if (column.kind === 'timestamp' && column.zoned) {
      return { ...choice('passed', column, bind), cast: '::timestamptz' };
    }
    return { ...choice('passed', column, bind), group, parses };
  }
  // A type that was found with NULL for other markers need not hold beside their values.
  if (inferred && !isCertain && place.kind !== 'cast' && mayWiden(inferred)) {
    return choice('likely', inferred, orElse(binderFor(inferred), own));
  }
  const into = typeof leeway === 'object' ? columns.typeOf(leeway) : leeway;
  if (inferred && into && mayWiden(inferred)) {
    // Under one rule, an expression stays the same as that in a GROUP BY.
    return choice('exact', inferred, leewayBinder(inferred, into));
  }
  if (inferred) return choice('exact', inferred, binderFor(inferred));
  return {
    ...choice(query.writesRows || isOption(marker) ? place.kind : 'own', undefined, own),
    group,
  };
}

function listOf(element: DataType): DataType {
  return { kind: 'array', name: `${element.name}[]`, element };
}

/** The type of a marker that is `nesting` arrays deeper than a value of `type`. */
function nested(type: DataType | undefined, nesting: number): DataType | undefined {
  if (!type || nesting === 0) return type;
  if (nesting > 0) return nested(listOf(type), nesting - 1);
  return type.kind === 'array' ? nested(type.element, nesting + 1) : undefined;
}
