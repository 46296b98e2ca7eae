import {
  quoteName,
  readingOf,
  type Cell,
  type Query,
  type SessionReset,
} from '@rowkit/core/driver';
import { PER_CONNECTION } from './pragmas/pool-pragmas.ts';

type Run = (sql: string) => Promise<Cell[][]>;

/** Besides those that a pool may set. */
const OTHER_PRAGMAS = `busy_timeout count_changes empty_result_callbacks full_column_names journal_mode
  locking_mode read_uncommitted short_column_names writable_schema`;
const PRAGMAS = new Set([...PER_CONNECTION, ...OTHER_PRAGMAS.split(/\s+/)]);
const ATTACHED = "select name, file from pragma_database_list where name not in ('main', 'temp')";
// A virtual table comes before its own tables, and takes them with it.
const TEMPORARY = `select type, name, sql from sqlite_temp_schema
  where substr(name, 1, 7) <> 'sqlite_' order by rowid`;

/** No function of SQLite's own changes a connection. DROP and ALTER may reach a temporary table. */
function mayChange(query: Query): boolean {
  return readingOf(query).session === 'changes' || query.verb === 'drop' || query.verb === 'alter';
}

async function readPragma(run: Run, name: string): Promise<string | undefined> {
  // This one cannot be read.
  const sql = name === 'case_sensitive_like' ? "select 'a' not like 'A'" : `pragma ${name}`;
  return (await run(sql))[0]?.[0]?.toString();
}

/** Records a connection, and gives what puts it back and tells whether that was wholly possible. */
async function record(run: Run): Promise<() => Promise<boolean>> {
  const pragmas = new Map<string, string | undefined>();
  for (const name of PRAGMAS) pragmas.set(name, await readPragma(run, name));
  const keyOf = (row: Cell[]): string => JSON.stringify(row);
  const before = new Set([...(await run(TEMPORARY)), ...(await run(ATTACHED))].map(keyOf));
  const added = async (sql: string): Promise<string[][]> =>
    (await run(sql)).filter((row) => !before.has(keyOf(row))) as string[][];

  return async () => {
    await run('pragma query_only = 0');
    await run('pragma foreign_keys = 0');
    for (const [type, name] of await added(TEMPORARY)) {
      await run(`drop ${type} if exists ${quoteName('temp', name!)}`);
    }
    for (const [name] of await added(ATTACHED)) await run(`detach ${quoteName(name!)}`);
    for (const [name, value] of pragmas) {
      // Setting temp_store drops every temporary table, so only what differs is set.
      if (value !== (await readPragma(run, name))) await run(`pragma ${name} = ${value}`);
    }
    return (await run(TEMPORARY)).length + (await run(ATTACHED)).length === before.size;
  };
}

/** A file gets a new connection. A database in memory has only one, which is put back as it was. */
export function sessionReset(inMemory: boolean): SessionReset {
  return {
    mayChange,
    async save(session, runOn) {
      const run: Run = (sql) => runOn(session, sql);
      const foreignKeys = await readPragma(run, 'foreign_keys');
      const putBack = inMemory ? await record(run) : undefined;
      return {
        restore: async () => ((await putBack?.()) ? 'restored' : 'spoilt'),
        async keep(wrote) {
          // A dump turns them off for its own rows, and never on again.
          if (wrote && foreignKeys === '1') await run('pragma foreign_keys = 1');
        },
      };
    },
  };
}
