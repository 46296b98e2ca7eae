import type { LogicalType, Value } from '@duckdb/node-bindings';
import { duckdb } from '../native.ts';

/** DuckDB's built-in cast, which knows no session's settings; `undefined` if it fails. */
export function cast(value: Value, target: LogicalType): Value | undefined {
  try {
    // The bindings cast a value only on its way into a list.
    return duckdb.get_list_child(duckdb.create_list_value(target, [value]), 0);
  } catch {
    return undefined;
  }
}
