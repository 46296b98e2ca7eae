import { Kysely, PostgresDialect, type Dialect } from 'kysely';
import pg from 'pg';
import { rowkitDialect } from 'rowkit/kysely';
import { against, lookUp, type Case, type Place } from '../case.ts';
import { fillMixed, Mixed } from '../data.ts';
import { openOn } from './rowkit.ts';

type Db = Kysely<{ built: Record<string, unknown> }>;

const ROWS = 50_000;
const COLUMNS = Object.keys(Mixed);

const DIALECTS: Record<string, (place: Place) => Dialect | Promise<Dialect>> = {
  'on rowkit': async (place) => rowkitDialect(await openOn('postgres', place)),
  'on rowkit, stock': async (place) =>
    rowkitDialect(await openOn('postgres', place), { values: 'stock' }),
  'on pg': ({ postgresUrl }) =>
    new PostgresDialect({
      pool: new pg.Pool({ connectionString: postgresUrl, idleTimeoutMillis: 0 }),
    }),
};

function kyselyCase(name: string, work: (db: Db) => Promise<unknown>): Case {
  const contenders = Object.entries(DIALECTS).map(([contender, dialectAt]) => [
    contender,
    async (place: Place) => {
      const db: Db = new Kysely({ dialect: await dialectAt(place) });
      return { run: () => work(db) };
    },
  ]);
  return {
    name: `postgres Kysely ${name}`,
    brief: true,
    postgresSetup: fillMixed('postgres', 'built', ROWS),
    contenders: Object.fromEntries(contenders),
    comparisons: against(['on rowkit', 'on rowkit, stock'], { 'on pg': 1.6 }),
  };
}

export const kyselyCases: Case[] = [
  kyselyCase('lookups', (db) =>
    lookUp(1500, ROWS, 1, (key) =>
      db.selectFrom('built').select(COLUMNS).where('id', '=', key).executeTakeFirst(),
    ),
  ),
  kyselyCase('read', (db) => db.selectFrom('built').selectAll().execute()),
];
