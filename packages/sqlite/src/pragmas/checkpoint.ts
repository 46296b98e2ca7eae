import { DbError } from '@rowkit/core';
import type { Result } from '@rowkit/core/driver';
import type { Scheduler } from '../locks/scheduler.ts';

const BLOCKED = Object.assign(new Error('the checkpoint is blocked'), { code: 'SQLITE_BUSY' });

/**
 * Runs `wal_checkpoint`, which reports a lock in its first column and not as an error. As in
 * SQLite's shell, it waits for the lock, and then gives that report.
 */
export async function checkpoint(scheduler: Scheduler, run: () => Result): Promise<Result> {
  let report: Result | undefined;
  try {
    return await scheduler.run(() => {
      // A second checkpoint only goes on from where the first stopped.
      report = run();
      if (Number(report.batches[0]?.cells[0]) === 1) throw BLOCKED;
      return report;
    });
  } catch (error) {
    if (report && error instanceof DbError && error.kind === 'busy') return report;
    throw error;
  }
}
