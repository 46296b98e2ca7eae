import { quoteName, type Batch, type BulkWriter } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { dialect } from '../dialect.ts';
import type { Scheduler } from '../locks/scheduler.ts';

/** Past this many, a longer statement is no faster. */
const ROWS_PER_INSERT = 64;
const STAGE = 'temp.rowkit_load';

/** Where a load's rows go. */
export interface Destination {
  /** Quoted. */
  readonly name: string;
  /** SQLite counts no change for a row that an INSTEAD OF trigger takes. */
  readonly isView: boolean;
  /** It has a foreign key to itself, which SQLite checks at the end of each INSERT. */
  readonly refersToItself: boolean;
}

function nameList(columns: readonly { name: string }[]): string {
  return columns.map(({ name }) => quoteName(name)).join(', ');
}

/** Stores rows as one INSERT would, and counts those that it would. */
export function bulkWriter(
  database: Database.Database,
  scheduler: Scheduler,
  destination: Destination,
  columns: readonly { name: string }[],
): BulkWriter {
  const names = nameList(columns);
  const into = `${destination.name} (${names})`;
  if (!destination.refersToItself) {
    return insertWriter(database, scheduler, into, columns.length, destination.isView);
  }
  // A child may come before its parent, so the rows gather in a table that changes no value.
  // The rollback of a load that fails takes that table away too.
  database.exec(`create table ${STAGE} (${columns.map((_, i) => `c${i}`).join(', ')})`);
  return {
    ...insertWriter(database, scheduler, STAGE, columns.length, false),
    finish: () =>
      scheduler.run(() => {
        scheduler.claimWrite();
        const insert = `insert into ${into} select * from ${STAGE} order by rowid`;
        const { changes } = database.prepare(insert).run();
        // No lock can stop this, so the INSERT is never run twice.
        database.exec(`drop table ${STAGE}`);
        return changes;
      }),
  };
}

function insertWriter(
  database: Database.Database,
  scheduler: Scheduler,
  into: string,
  width: number,
  isView: boolean,
): BulkWriter {
  const perInsert = Math.min(ROWS_PER_INSERT, Math.floor(dialect.maxParameters / width));
  const tuple = `(${Array(width).fill('?').join(', ')})`;
  const insertOf = (rows: number): Database.Statement =>
    database.prepare(
      `insert into ${into} values ${Array(rows).fill(tuple).join(', ')}${isView ? ' returning 1' : ''}`,
    );
  let full: Database.Statement | undefined;
  let stored = 0;

  return {
    write({ cells, count }: Batch) {
      // Kept outside the work, so that a second try after a lock goes on where the first stopped.
      let done = 0;
      return scheduler.run(() => {
        scheduler.claimWrite();
        while (done < count) {
          const rows = Math.min(perInsert, count - done);
          const insert = rows === perInsert ? (full ??= insertOf(rows)) : insertOf(rows);
          const values = cells.slice(done * width, (done + rows) * width);
          stored += isView ? insert.all(...values).length : insert.run(...values).changes;
          done += rows;
        }
      });
    },
    finish: () => stored,
    discard: () => undefined,
  };
}
