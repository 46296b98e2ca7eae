import type { Queryable } from '@rowkit/core';
import type { Skipped } from '../api.ts';
import type { Engine, TargetType } from '../engines/engine.ts';
import type { Column, Schema, Table } from '../schema/schema.ts';

/** One of the two databases, inside its transaction. */
export interface Side {
  readonly db: Queryable;
  readonly engine: Engine;
  readonly schema: Schema;
}

/** One attempt at a copy, and what it leaves behind. */
export interface Job {
  readonly source: Side;
  readonly target: Side;
  readonly skipped: Skipped[];
}

/** Where a table's rows go. */
export interface TablePlan {
  readonly source: Table;
  /** Its name on the target. */
  readonly name: string;
  /** The target's table, if that is there already. */
  readonly existing: Table | undefined;
  readonly columns: readonly ColumnPlan[];
}

/** Where a column's values go. */
export interface ColumnPlan {
  readonly source: Column;
  /** Its name on the target. */
  readonly name: string;
  /** Whether the user chose its type, by an option or by creating the table. */
  readonly asked: boolean;
  /** The types that it may get, best first. */
  readonly candidates: readonly TargetType[];
  target: TargetType;
}

/** The plan for the column that the source knows by `name`. */
export function columnOf(table: TablePlan, name: string): ColumnPlan | undefined {
  return table.columns.find(({ source }) => source.name === name);
}
