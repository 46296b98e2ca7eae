import type Database from 'better-sqlite3';
import type { Scheduler } from '../locks/scheduler.ts';
import { learnPragmas, pragmaText, type PragmaValue } from '../pragmas/pragma-text.ts';

/** Gives a new connection rowkit's defaults and the caller's pragmas. */
export async function configure(
  database: Database.Database,
  scheduler: Scheduler,
  pragmas: Readonly<Record<string, PragmaValue>>,
  mayBeNew: boolean,
): Promise<void> {
  // This is also the first read, which fails if the file is no database.
  const pages = await scheduler.run(() => database.pragma('page_count', { simple: true }));
  await scheduler.run(() => learnPragmas(database));
  const all: Record<string, PragmaValue> = { foreign_keys: true, synchronous: 'full', ...pragmas };
  // Last, since the page size of a file in WAL mode cannot change.
  if (mayBeNew && pages === 0 && !Object.keys(all).some((name) => /journal_mode$/i.test(name))) {
    all.journal_mode = 'wal';
  }
  for (const [name, value] of Object.entries(all)) {
    await scheduler.run(() => database.exec(pragmaText(name, value)));
  }
}
