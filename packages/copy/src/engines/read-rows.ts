import type { Queryable } from '@rowkit/core';
import type { Engine } from './engine.ts';
import type { Column } from '../schema/schema.ts';
import { readerOf } from '../values/reader.ts';

/** Reads the columns' values in batches of rows, which the caller may change. */
export async function* readRows(
  { db, engine }: { readonly db: Queryable; readonly engine: Engine },
  columns: readonly Pick<Column, 'select' | 'type'>[],
  from: string,
): AsyncGenerator<unknown[][]> {
  const list = columns.map(({ select }, index) => `${select} as c${index}`).join(', ');
  const shape = Object.fromEntries(columns.map(({ type }, index) => [`c${index}`, readerOf(type)]));
  for await (const batch of db
    .stream(`select ${list} from ${from}`, [], { timeout: 0 })
    .batches()) {
    yield engine.dynamic ? batch.toArrays() : batch.to(shape).map(Object.values<unknown>);
  }
}
