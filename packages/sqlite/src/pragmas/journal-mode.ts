import { DbError } from '@rowkit/core';
import type Database from 'better-sqlite3';
import { ENGINE } from '../dialect.ts';
import { isBusy } from '../errors.ts';
import type { Scheduler } from '../locks/scheduler.ts';
import { pragmaText, type PragmaValue } from './pragma-text.ts';

function refusal(message: string, cause?: unknown): DbError {
  return new DbError('config', `journal_mode ${message}`, { engine: ENGINE, cause });
}

function isWal(database: Database.Database): boolean {
  // A connection learns that the file is in WAL mode when it next reads.
  database.pragma('page_count');
  return database.pragma('journal_mode', { simple: true }) === 'wal';
}

/** SQLite answers with the old mode, and no error, when it will not take the new one. */
export function checkJournalMode(wanted: PragmaValue, answer: unknown): void {
  const mode = String(wanted).toLowerCase();
  if (mode === answer) return;
  if (mode === 'off') {
    throw refusal("cannot be off, since nothing could then be rolled back; 'memory' is as fast");
  }
  // That is the only mode of a database in memory, and tests often give it a file's options.
  if (answer === 'memory') return;
  throw refusal(
    `stays ${String(answer)}, and is not ${mode}: it takes wal, delete, truncate, persist or memory, outside a transaction`,
  );
}

/** Runs `change`, and does not wait for connections that are never going to let go. */
export function changeJournalMode<T>(
  database: Database.Database,
  scheduler: Scheduler,
  change: () => T,
): T {
  try {
    return change();
  } catch (error) {
    if (!isBusy(error) || !scheduler.sharesFile || !isWal(database)) throw error;
    throw refusal(
      'cannot leave wal while another connection has the file open; close the others, and open it with pragmas: { journal_mode }',
      error,
    );
  }
}

/** Gives a connection its pool's mode. WAL belongs to the file; the others, to each connection. */
export function followJournalMode(database: Database.Database, mode: PragmaValue): void {
  if (isWal(database) || String(mode).toLowerCase() === 'wal') return;
  database.exec(pragmaText('journal_mode', mode));
}
