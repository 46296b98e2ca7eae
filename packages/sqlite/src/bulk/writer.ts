import {
  quoteName,
  type Batch,
  type BulkWriter,
  type MaybePromise,
  type TableColumn,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { dialect } from '../dialect.ts';
import type { Scheduler } from '../locks/scheduler.ts';

/** Past this many, a longer statement is no faster. */
const ROWS_PER_INSERT = 64;

/** Writes rows by INSERTs of many each. */
export function insertWriter(
  database: Database.Database,
  scheduler: Scheduler,
  target: string,
  columns: readonly TableColumn[],
): BulkWriter {
  const width = columns.length;
  const perInsert = Math.min(ROWS_PER_INSERT, Math.floor(dialect.maxParameters / width));
  const names = columns.map(({ name }) => quoteName(name)).join(', ');
  const tuple = `(${columns.map(() => '?').join(', ')})`;
  const insertOf = (rows: number): Database.Statement =>
    database.prepare(
      `insert into ${target} (${names}) values ${Array(rows).fill(tuple).join(', ')}`,
    );
  let full: Database.Statement | undefined;

  const write = ({ cells, count }: Batch): MaybePromise<void> => {
    // Kept outside the work, so that a second try after a lock goes on where the first stopped.
    let done = 0;
    return scheduler.run(() => {
      scheduler.claimWrite();
      while (done < count) {
        const rows = Math.min(perInsert, count - done);
        const insert = rows === perInsert ? (full ??= insertOf(rows)) : insertOf(rows);
        insert.run(...cells.slice(done * width, (done + rows) * width));
        done += rows;
      }
    });
  };
  return { write, finish: () => undefined, discard: () => undefined };
}
