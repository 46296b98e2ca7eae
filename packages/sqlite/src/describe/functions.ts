import type { Computed } from './value.ts';

/** What a built-in function gives: its type, if that is fixed, and when it may be NULL. */
export interface Returns {
  /** `argument` is one of the arguments, unchanged. */
  readonly type: Computed | 'argument';
  readonly null: 'never' | 'with-argument' | 'maybe';
}

function all(names: string, type: Returns['type'], nullness: Returns['null']): [string, Returns][] {
  return names.split(' ').map((name) => [name, { type, null: nullness }]);
}

/** Functions of one row. */
export const SCALARS: ReadonlyMap<string, Returns> = new Map([
  ...all('typeof quote hex concat json_array json_object', 'text', 'never'),
  ...all('current_date current_time current_timestamp', 'text', 'never'),
  ...all('lower upper trim ltrim rtrim', 'text', 'with-argument'),
  ...all('date time datetime strftime printf format replace concat_ws', 'text', 'maybe'),
  ...all('length octet_length instr', 'integer', 'with-argument'),
  ...all('like glob', 'integer', 'with-argument'),
  ...all('round', 'real', 'with-argument'),
  ...all('julianday', 'real', 'maybe'),
  ...all('min max', 'argument', 'with-argument'),
  ...all('nullif', 'argument', 'maybe'),
]);

/** Aggregates and window functions. `min` and `max` are followed row by row instead. */
export const AGGREGATES: ReadonlyMap<string, Returns> = new Map([
  ...all('count row_number rank dense_rank', 'integer', 'never'),
  ...all('json_group_array json_group_object', 'text', 'never'),
  ...all('group_concat string_agg', 'text', 'maybe'),
  // The sum of both infinities is NULL.
  ...all('avg total', 'real', 'maybe'),
]);
