import {
  DummyDriver,
  Kysely,
  PostgresDialect,
  type DatabaseConnection,
  type Dialect,
} from 'kysely';
import pg from 'pg';
import { rowkitDialect } from 'rowkit/kysely';
import { against, lookUp, type Case, type Place } from '../case.ts';
import { fillMixed, Mixed } from '../data.ts';
import { openOn } from './rowkit.ts';

type Db = Kysely<{ built: Record<string, unknown> }>;

const ROWS = 50_000;
const COLUMNS = Object.keys(Mixed);

/** A dialect whose driver does next to nothing. It borrows no connection, so it has no transactions. */
async function floor(place: Place): Promise<Dialect> {
  const pool = await openOn('postgres', place);
  const connection = {
    executeQuery: async ({ sql, parameters }) => ({ rows: await pool.objects(sql, parameters) }),
  } as DatabaseConnection;
  const driver = Object.assign(new DummyDriver(), { acquireConnection: async () => connection });
  return { ...rowkitDialect(pool), createDriver: () => driver };
}

const DIALECTS: Record<string, (place: Place) => Dialect | Promise<Dialect>> = {
  'on rowkit': async (place) => rowkitDialect(await openOn('postgres', place)),
  'on rowkit, stock': async (place) =>
    rowkitDialect(await openOn('postgres', place), { values: 'stock' }),
  'on pg': ({ postgresUrl }) =>
    new PostgresDialect({
      pool: new pg.Pool({ connectionString: postgresUrl, idleTimeoutMillis: 0 }),
    }),
  floor,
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
    comparisons: [
      ...against(['on rowkit', 'on rowkit, stock'], { 'on pg': 1.6 }),
      { ours: 'floor', peer: 'on pg' },
    ],
  };
}

function lookups(callers: number): (db: Db) => Promise<unknown> {
  return (db) =>
    lookUp(1500, ROWS, callers, (key) =>
      db.selectFrom('built').select(COLUMNS).where('id', '=', key).executeTakeFirst(),
    );
}

export const kyselyCases: Case[] = [
  kyselyCase('lookups', lookups(1)),
  kyselyCase('lookups, 64 callers', lookups(64)),
  kyselyCase('read', (db) => db.selectFrom('built').selectAll().execute()),
];
