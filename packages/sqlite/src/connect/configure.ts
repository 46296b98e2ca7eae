import type Database from 'better-sqlite3';
import type { Scheduler } from '../locks/scheduler.ts';
import { changeJournalMode, checkJournalMode } from '../pragmas/journal-mode.ts';
import { applyPragma } from '../pragmas/pool-pragmas.ts';
import { bareName, learnPragmas, pragmaText, type PragmaValue } from '../pragmas/pragma-text.ts';

function isJournalMode(name: string): boolean {
  return bareName(name) === 'journal_mode';
}

/** Gives a new connection rowkit's defaults and the caller's pragmas. */
export async function configure(
  database: Database.Database,
  scheduler: Scheduler,
  pragmas: Readonly<Record<string, PragmaValue>>,
  { isFirst, mayBeNew }: { isFirst: boolean; mayBeNew: boolean },
): Promise<void> {
  // This is also the first read, which fails if the file is no database.
  const pages = await scheduler.run(() => database.pragma('page_count', { simple: true }));
  await scheduler.run(() => learnPragmas(database));
  const all: Record<string, PragmaValue> = { foreign_keys: true, synchronous: 'full', ...pragmas };
  for (const [name, value] of Object.entries(all)) {
    await scheduler.run(() => {
      if (!isFirst || !isJournalMode(name)) return applyPragma(database, name, value);
      const set = (): unknown => database.prepare(pragmaText(name, value)).pluck().all()[0];
      checkJournalMode(value, changeJournalMode(database, scheduler, set));
    });
  }
  // Last, since the page size of a file in WAL mode cannot change.
  if (mayBeNew && pages === 0 && !Object.keys(all).some(isJournalMode)) {
    await scheduler.run(() => database.exec('pragma journal_mode = wal'));
  }
  // From its first read in WAL mode on, no other connection can take the file out of that mode.
  if (isFirst) await scheduler.run(() => database.pragma('page_count'));
}
