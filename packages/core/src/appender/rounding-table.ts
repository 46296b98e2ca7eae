import type { Table, TableColumn } from '../contract/session.ts';
import { assigning } from '../types/write/rounding.ts';

/** An adapter gets its own columns back. */
const originals = new WeakMap<TableColumn, TableColumn>();

/** The same table, whose columns round the values that they are given. */
export function roundingTable(table: Table): Table {
  return {
    ...table,
    columns: table.columns.map((column) => {
      const rounding = { ...column, encode: assigning(column.type, column.encode, true) };
      originals.set(rounding, column);
      return rounding;
    }),
    write(columns, staged) {
      const own = columns.map((column) => originals.get(column)!);
      return table.write(own, staged);
    },
  };
}
