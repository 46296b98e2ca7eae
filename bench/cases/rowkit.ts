import { join } from 'node:path';
import { open, type Pool } from 'rowkit';
import { lookUp, type Case, type Place, type Runner } from '../case.ts';
import { COLUMNS, Mixed, type Engine } from '../data.ts';

type Contenders = Case['contenders'];

export const LOOKUP = `select ${COLUMNS} from mixed where id = $1`;
export const READ_LOADED = 'select * from loaded order by id';

/** SQLite runs on a file and DuckDB in memory, for rowkit and its peers alike. */
export async function openOn(
  engine: Engine,
  place: Place,
  setup = '',
  options = {},
): Promise<Pool> {
  const urls = {
    sqlite: join(place.dir, 'bench.db'),
    duckdb: 'duckdb::memory:',
    postgres: place.postgresUrl,
  };
  const db = await open(urls[engine], options);
  await db.script(setup);
  return db;
}

/** rowkit reading a whole table into objects; with `typed`, also through a shape. */
export function scanners(engine: Engine, setup: string, table: string, typed: boolean): Contenders {
  const text = `select * from ${table}`;
  const reading =
    (read: (db: Pool) => Promise<unknown>) =>
    async (place: Place): Promise<Runner> => {
      const db = await openOn(engine, place, setup);
      return { run: () => read(db) };
    };
  return {
    rowkit: reading((db) => db.objects(text)),
    ...(typed && { 'rowkit typed': reading((db) => db.all(Mixed, text)) }),
  };
}

/** rowkit looking rows up by key, through the pool and into a shape. */
export function finder(db: Pool, count: number, keys: number, callers: number): Runner {
  return { run: () => lookUp(count, keys, callers, (key) => db.one(Mixed, LOOKUP, [key])) };
}

/** rowkit loading `rows` into the table `loaded`, which `reset` empties. */
export function loader(db: Pool, reset: string, rows: readonly unknown[][]): Runner {
  return {
    reset: () => db.script(reset),
    run: () => db.load('loaded', rows),
    rows: async () => (await db.query(READ_LOADED)).toObjects(),
  };
}
