// What DuckDB would drop, without a word, of text that it parses.

import type { LogicalType, Value } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { encoderFor, refuseInexact } from '@rowkit/core/driver';
import type { DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { cast } from './cast.ts';

const VARCHAR = duckdb.create_logical_type(duckdb.Type.VARCHAR);
const PAST_MIDNIGHT = /\d(?:T|\s+)(?=\d+:)[0:.]*[1-9]/;
const STARTS_WITH_DATE = /^\s*-?\d+([-/\\ ])\d+\1\d/;
const BELOW_MICROSECOND = /(?::\d+\.\d{6}0*[1-9]|\.\d{6}0*[1-9]\d*\s*s)/i;

/** Refuses the text that a `type` would not keep whole. */
export function lossCheck(type: DuckType): ((text: string) => void) | undefined {
  switch (type.kind) {
    case 'int':
    case 'decimal':
      return (text) => text.includes('_') && void encoderFor(type)(text.replaceAll('_', ''));
    case 'date':
      return (text) => {
        if (text.length <= 10 || !PAST_MIDNIGHT.test(text)) return;
        refuseInexact(`${type.name} would drop the time of day; pass text such as 2024-02-29`);
      };
    case 'time':
      return (text) => {
        if (!STARTS_WITH_DATE.test(text)) return;
        throw new DbError('bind', `${type.name} would drop the date; pass text such as 23:59:59`);
      };
    case 'interval':
      return (text) => {
        if (!BELOW_MICROSECOND.test(text)) return;
        refuseInexact(`${type.name} keeps only 6 digits of a second's fraction`);
      };
    case 'array':
    case 'record':
    case 'map':
      return (text) => {
        for (const [part, item] of partsOf(type, text)) {
          if (duckdb.is_null_value(item)) continue;
          const cell = encoderFor(part)(duckdb.get_varchar(item));
          if (typeof cell === 'string') lossCheck(part)?.(cell);
        }
      };
    default:
      return undefined;
  }
}

/** Has DuckDB split a container's text into that of its parts. Nothing if it is malformed. */
function partsOf(type: DuckType, text: string): [DuckType, Value][] {
  const split = (shape: LogicalType): Value | undefined => cast(duckdb.create_varchar(text), shape);
  const upTo = (length: number): number[] => Array.from({ length }, (_, at) => at);
  if (type.kind === 'array') {
    const list = split(duckdb.create_list_type(VARCHAR));
    const items = list ? upTo(duckdb.get_list_size(list)) : [];
    return items.map((at) => [type.element as DuckType, duckdb.get_list_child(list!, at)]);
  }
  if (type.kind === 'map') {
    const map = split(duckdb.create_map_type(VARCHAR, VARCHAR));
    return (map ? upTo(duckdb.get_map_size(map)) : []).flatMap((at): [DuckType, Value][] => [
      [type.key as DuckType, duckdb.get_map_key(map!, at)],
      [type.value as DuckType, duckdb.get_map_value(map!, at)],
    ]);
  }
  const fields = type.kind === 'record' ? type.fields : [];
  const names = fields.map(({ name }) => name);
  const struct = split(
    duckdb.create_struct_type(
      names.map(() => VARCHAR),
      names,
    ),
  );
  return struct
    ? fields.map((it, at) => [it.type as DuckType, duckdb.get_struct_child(struct, at)])
    : [];
}
