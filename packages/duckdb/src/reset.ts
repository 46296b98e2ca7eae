import {
  quoteName,
  readingOf,
  type Query,
  type RunSql,
  type Session,
  type SessionReset,
} from '@rowkit/core/driver';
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

async function restoreShared(run: Run, before: SharedState): Promise<void> {
  const now = await readShared(run);
  const { databases } = now;
  let { settings } = now;
  for (const name of databases) {
    if (!before.databases.has(name)) await run(`detach ${quoteName(name)}`);
  }
  for (const [name, value] of before.settings) {
    if (settings.get(name) === value) continue;
    // A value as it is shown may be rounded, so the default is tried first.
    await run(`reset global ${quoteName(name)}`);
    settings = await readSettings(run);
    if (settings.get(name) === value || value === null) continue;
    await run(`set global ${quoteName(name)} = ${quoteText(value)}`);
    settings = await readSettings(run);
  }
}

/**
 * A changed connection is replaced. Attachments and global settings outlive it, so they are recorded
 * before the first borrower changes any, and restored after the last that overlaps with it.
 */
export function sessionReset(connect: () => Promise<Session>): SessionReset {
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
            await (restoring = aside(runOn, (run) => restoreShared(run, before)));
          return 'spoilt';
        },
        keep: async () => void borrowers--,
      };
    },
  };
}
