import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
import { t } from 'rowkit';
import { against, keyAt, lookUp, type Case, type Place, type Runner } from '../case.ts';
import {
  createMixed,
  fillMixed,
  LOAD_ROWS,
  Mixed,
  mixedRows,
  SCAN_ROWS,
  shapesOn,
} from '../data.ts';
import { loader, LOOKUP, openOn, READ_LOADED, scanners } from './rowkit.ts';

const LOOKUPS = 10_000;
const WRITES = 1280;
/** The longest that the event loop may stand still under `workers`, in milliseconds. */
const LONGEST_STALL = 50;
const LONG_QUERY = `with recursive s(i) as (select 1 union all select i + 1 from s where i < 12000000)
  select sum(i) as sum from s`;
const RESET = `drop table if exists loaded; ${createMixed('loaded')}; pragma wal_checkpoint(truncate)`;
const filled = fillMixed('sqlite', 'mixed', SCAN_ROWS);

/** With the pragmas that rowkit sets. */
function openPeer({ dir }: Place, setup: string): Database.Database {
  const pragmas = 'pragma journal_mode = wal; pragma synchronous = full; pragma foreign_keys = on';
  return new Database(join(dir, 'bench.db')).exec(pragmas).exec(setup);
}

function scan(name: string, setup: string, table: string, atLeast?: number): Case {
  const ours = scanners('sqlite', setup, table, atLeast !== undefined);
  const peer = (place: Place): Runner => {
    const statement = openPeer(place, setup).prepare(`select * from ${table}`);
    return { run: () => statement.all() };
  };
  return {
    name,
    contenders: { ...ours, 'better-sqlite3': peer },
    comparisons: against(Object.keys(ours), { 'better-sqlite3': atLeast }),
  };
}

function lookups(name: string, star: boolean): Case {
  const text = star ? 'select * from mixed where id = $1' : LOOKUP;
  const finder = (find: (key: number) => Promise<unknown>): Runner => ({
    run: () => lookUp(LOOKUPS, SCAN_ROWS, 1, find),
  });
  const ours =
    (options: object) =>
    async (place: Place): Promise<Runner> => {
      const db = await openOn('sqlite', place, filled, options);
      return finder((key) => db.one(Mixed, text, [key]));
    };
  return {
    name,
    brief: true,
    contenders: {
      rowkit: ours({}),
      'synchronous get'(place) {
        const statement = openPeer(place, filled).prepare(text.replace('$1', '?'));
        return {
          run: () => Array.from({ length: LOOKUPS }, (_, i) => statement.get(keyAt(i, SCAN_ROWS))),
        };
      },
      Kysely(place) {
        const dialect = new SqliteDialect({ database: openPeer(place, filled) });
        const db = new Kysely<{ mixed: Record<string, unknown> }>({ dialect });
        const columns = Object.keys(Mixed);
        return finder((key) => {
          const from = db.selectFrom('mixed');
          const select = star ? from.selectAll() : from.select(columns);
          return select.where('id', '=', key).executeTakeFirst();
        });
      },
    },
    comparisons: against(['rowkit'], { 'synchronous get': 0.7, Kysely: 2.5 }),
  };
}

/** Each write commits by itself, and is durable when it is answered. */
function groupCommit(name: string, callers: number, atLeast?: number): Case {
  const insert = 'insert into loaded (id, name) values (?, ?)';
  // The log keeps its size, as a service's does.
  const empty = 'delete from loaded';
  return {
    name,
    contenders: {
      async rowkit(place) {
        const db = await openOn('sqlite', place, RESET, { groupCommit: true });
        return {
          reset: () => db.exec(empty),
          run: () => lookUp(WRITES, WRITES, callers, (key) => db.exec(insert, [key, `n${key}`])),
          rows: () => db.objects(READ_LOADED),
        };
      },
      'better-sqlite3'(place) {
        const database = openPeer(place, RESET);
        const statement = database.prepare(insert);
        return {
          reset: () => database.exec(empty),
          run() {
            for (let key = 1; key <= WRITES; key++) statement.run(key, `n${key}`);
          },
          rows: () => database.prepare(READ_LOADED).all(),
        };
      },
    },
    comparisons: against(['rowkit'], { 'better-sqlite3': atLeast }),
  };
}

/** Two queries at once. With `workers`, a run fails if it stalls the event loop. */
function twoLongQueries(workers: boolean): Case['contenders'][string] {
  return async (place: Place): Promise<Runner> => {
    const db = await openOn('sqlite', place, '', { workers, eager: 2 });
    const delays = monitorEventLoopDelay({ resolution: 1 });
    return {
      reset: () => (delays.enable(), sleep(10).then(() => delays.reset())),
      async run() {
        const sums = await Promise.all([1, 2].map(() => db.one({ sum: t.int }, LONG_QUERY)));
        // The monitor sees a stall only once it is over.
        await sleep(2);
        delays.disable();
        const stall = delays.max / 1e6;
        if (workers && stall > LONGEST_STALL) throw new Error(`the event loop stalled ${stall} ms`);
        return sums;
      },
    };
  };
}

const workers: Case = {
  name: 'sqlite workers, two long queries at once',
  contenders: { 'rowkit workers': twoLongQueries(true), rowkit: twoLongQueries(false) },
  comparisons: against(['rowkit workers'], { rowkit: 1.5 }),
};

/** Already as SQLite stores them, so that the peer is not charged for converting any. */
function storedRows(): unknown[][] {
  return mixedRows(LOAD_ROWS).map(([id, big, score, name, active, created]) => {
    return [
      id,
      big,
      score,
      name,
      Number(active),
      created.toISOString().slice(0, 19).replace('T', ' '),
    ];
  });
}

export const sqliteCases: Case[] = [
  scan('sqlite scan', filled, 'mixed', 1.1),
  lookups('sqlite lookups', false),
  lookups('sqlite lookups by select *', true),
  {
    name: 'sqlite load',
    contenders: {
      rowkit: async (place) => loader(await openOn('sqlite', place), RESET, storedRows()),
      'prepared loop'(place) {
        const database = openPeer(place, RESET);
        const rows = storedRows();
        const run = database.transaction(() => {
          const insert = database.prepare('insert into loaded values (?, ?, ?, ?, ?, ?)');
          for (const row of rows) insert.run(...row);
        });
        return {
          reset: () => database.exec(RESET),
          run,
          rows: () => database.prepare(READ_LOADED).all(),
        };
      },
    },
    comparisons: against(['rowkit'], { 'prepared loop': 1.4 }),
  },
  groupCommit('sqlite groupCommit, 64 callers', 64, 3),
  groupCommit('sqlite groupCommit, 1 caller', 1),
  workers,
  ...shapesOn('sqlite').map(({ name, table, fill }) => scan(`sqlite shape: ${name}`, fill, table)),
];
