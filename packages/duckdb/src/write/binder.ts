import type { PreparedStatement } from '@duckdb/node-bindings';
import { assigning, inferType, type Cell, type DataType } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import { duckEncoder } from './encoder.ts';
import { nativeValues } from './values.ts';

/** Binds a caller's value to the marker numbered `marker`, or throws `bind`. */
export type Binder = (statement: PreparedStatement, marker: number, value: unknown) => void;

const binders = new WeakMap<DataType, Binder>();

/** The binder for a marker of `type`. */
export function binderFor(type: DataType): Binder {
  let binder = binders.get(type);
  if (!binder) {
    const encode = duckEncoder(type, false);
    binder = (statement, marker, value) => bindCell(statement, marker, type, encode(value));
    binders.set(type, binder);
  }
  return binder;
}

/** The binder for a marker whose value is stored in a column of `type`. */
export function assignedBinder(type: DataType, round: boolean | undefined): Binder {
  const encode = assigning(type, duckEncoder(type, false), round);
  return (statement, marker, value) => bindCell(statement, marker, type, encode(value));
}

/** The binder for a marker whose type DuckDB takes from the value. */
export const bindInferred: Binder = (statement, marker, value) => {
  const type = inferType(value);
  if (type) binderFor(type)(statement, marker, value);
  else duckdb.bind_null(statement, marker);
};

/** Binds an encoded value. The commonest types need no native value in between. */
function bindCell(statement: PreparedStatement, marker: number, type: DataType, cell: Cell): void {
  if (cell === null) return duckdb.bind_null(statement, marker);
  if (type.kind === 'text') return duckdb.bind_varchar(statement, marker, cell as string);
  if (typeof cell === 'boolean') return duckdb.bind_boolean(statement, marker, cell);
  if (typeof cell === 'number') {
    if (type.kind === 'float64') return duckdb.bind_double(statement, marker, cell);
    const bits = type.kind === 'int' && type.signed ? type.bits : 0;
    if (bits === 32) return duckdb.bind_int32(statement, marker, cell);
    if (bits === 64) return duckdb.bind_int64(statement, marker, BigInt(cell));
  }
  duckdb.bind_value(statement, marker, nativeValues(type, [cell]).values[0]!);
}
