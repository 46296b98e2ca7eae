import {
  quoteName,
  readingOf,
  type Query,
  type RunSql,
  type Session,
  type SessionReset,
} from '@rowkit/core/driver';
import type { Settings } from './connect/settings.ts';
import { quoteText } from './write/quote-text.ts';

type Run = (sql: string) => Promise<(string | null)[][]>;

/** What all connections of a database share. */
interface SharedState {
  readonly settings: ReadonlyMap<string, string | null>;
  readonly databases: ReadonlySet<string>;
}

const SETTINGS = 'select name, value from system.main.duckdb_settings()';
const DATABASES = 'select database_name from system.main.duckdb_databases()';
/** Besides the reading's certain changes. DROP and ALTER may reach a temporary table. */
const CHANGING_VERBS = new Set(['set', 'reset', 'pragma', 'call', 'drop', 'alter']);

function mayChange(query: Query): boolean {
  const { session } = readingOf(query);
  return session === 'changes' || (session === 'unknown' && CHANGING_VERBS.has(query.verb));
}

async function readSettings(run: Run): Promise<SharedState['settings']> {
  return new Map((await run(SETTINGS)) as [string, string | null][]);
}

async function readShared(run: Run): Promise<SharedState> {
  const databases = new Set((await run(DATABASES)).map(([name]) => name!));
  return { settings: await readSettings(run), databases };
}

async function restoreShared(run: Run, before: SharedState, configured: Settings): Promise<void> {
  const now = await readShared(run);
  const refusals: unknown[] = [];
  const attempt = (sql: string): Promise<unknown> =>
    run(sql).catch((error) => refusals.push(error));
  for (const name of now.databases) {
    if (!before.databases.has(name)) await attempt(`detach ${quoteName(name)}`);
  }
  let { settings } = now;
  for (const [name, shown] of before.settings) {
    // A size is shown rounded, so that value is the last resort.
    const values = [configured.get(name.toLowerCase()), shown].filter(
      (value) => value != null && typeof value !== 'object',
    );
    const assignments = values.map(
      (value) => `set global ${quoteName(name)} = ${quoteText(String(value))}`,
    );
    for (const sql of [`reset global ${quoteName(name)}`, ...assignments]) {
      if (settings.get(name) === shown) break;
      await attempt(sql);
      settings = await readSettings(run);
    }
  }
  if (refusals.length > 0) throw refusals[0];
}

/**
 * A changed connection is replaced. Attachments and global settings outlive it, so they are recorded
 * before the first borrower changes any, and restored after the last that overlaps with it.
 */
export function sessionReset(connect: () => Promise<Session>, configured: Settings): SessionReset {
  let borrowers = 0;
  let recorded: Promise<SharedState> | undefined;
  let restoring: Promise<unknown> | undefined;

  /** A session of its own has no local setting in the way, and may detach any database. */
  async function aside<T>(runOn: RunSql, work: (run: Run) => Promise<T>): Promise<T> {
    const session = await connect();
    try {
      return await work((sql) => runOn(session, sql) as ReturnType<Run>);
    } finally {
      await session.close();
    }
  }

  return {
    mayChange,
    async save(_, runOn) {
      if (borrowers++ === 0) {
        recorded = Promise.allSettled([restoring]).then(() => aside(runOn, readShared));
      }
      let before: SharedState;
      try {
        before = await recorded!;
      } catch (error) {
        borrowers--;
        throw error;
      }
      return {
        async restore() {
          if (--borrowers === 0)
            await (restoring = aside(runOn, (run) => restoreShared(run, before, configured)));
          return 'spoilt';
        },
        keep: async () => void borrowers--,
      };
    },
  };
}
