import { DbError, NoRowsError } from '../errors.ts';
import type { Batch, Result } from '../rows/result.ts';
import { Row } from '../rows/row.ts';
import { countRows, mapRows, Rows } from '../rows/rows.ts';
import type { Plan } from '../sql/plan.ts';
import type { Shape } from '../types/shape.ts';

/** Turns a result into what one of the calls returns. */
export type ReadResult<T> = (result: Result, plan: Plan, shape: Shape) => T;

/** For `exec`. */
export const readChanged: ReadResult<number> = (result) => result.changed;

/** For `query`. */
export const readRows: ReadResult<Rows> = (result, plan) => new Rows(result, plan);

/** For `all`. */
export const readAll: ReadResult<unknown[]> = (result, _, shape) =>
  mapRows(result, result.layout.mapper(shape));

/** For `objects`. */
export const readObjects: ReadResult<Record<string, unknown>[]> = (result) =>
  mapRows(result, result.layout.objects());

/** For `row`. */
export const readRow: ReadResult<Row | null> = (result, plan) => {
  const batch = onlyRow(result, 'at most');
  return batch ? new Row(result.layout, plan, batch.cells, 0) : null;
};

/** For `one`. */
export const readOne: ReadResult<unknown> = (result, _, shape) => {
  const map = result.layout.mapper(shape);
  const batch = onlyRow(result, 'at most');
  return batch ? map(batch.cells, 0) : null;
};

/** For `exactlyOne`. */
export const readExactlyOne: ReadResult<unknown> = (result, _, shape) => {
  const map = result.layout.mapper(shape);
  const batch = onlyRow(result, 'exactly');
  if (!batch) throw new NoRowsError();
  return map(batch.cells, 0);
};

function onlyRow({ batches }: Result, wanted: string): Batch | undefined {
  const count = countRows(batches);
  if (count <= 1) return batches[0];
  throw new DbError('too-many-rows', `expected ${wanted} one row, and got ${count}`);
}
