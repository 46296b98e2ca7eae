import { join } from 'node:path';
import Database from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';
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
import { finder, loader, LOOKUP, openOn, READ_LOADED, scanners } from './rowkit.ts';

const LOOKUPS = 10_000;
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
  scan('sqlite scan', filled, 'mixed', 0.95),
  {
    name: 'sqlite lookups',
    brief: true,
    contenders: {
      rowkit: async (place) => finder(await openOn('sqlite', place, filled), LOOKUPS, SCAN_ROWS, 1),
      'synchronous get'(place) {
        const statement = openPeer(place, filled).prepare(LOOKUP.replace('$1', '?'));
        return {
          run: () => Array.from({ length: LOOKUPS }, (_, i) => statement.get(keyAt(i, SCAN_ROWS))),
        };
      },
      Kysely(place) {
        const dialect = new SqliteDialect({ database: openPeer(place, filled) });
        const db = new Kysely<{ mixed: Record<string, unknown> }>({ dialect });
        const columns = Object.keys(Mixed);
        const find = (key: number): Promise<unknown> =>
          db.selectFrom('mixed').select(columns).where('id', '=', key).executeTakeFirst();
        return { run: () => lookUp(LOOKUPS, SCAN_ROWS, 1, find) };
      },
    },
    comparisons: against(['rowkit'], { 'synchronous get': 0.75, Kysely: 2 }),
  },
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
  ...shapesOn('sqlite').map(({ name, table, fill }) => scan(`sqlite shape: ${name}`, fill, table)),
];
