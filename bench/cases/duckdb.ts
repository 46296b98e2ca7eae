import type { DuckDBConnection } from '@duckdb/node-api';
import { t } from 'rowkit';
import { against, lookUp, type Case, type Runner } from '../case.ts';
import { createMixed, fillMixed, LOAD_ROWS, mixedRows, SCAN_ROWS, shapesOn } from '../data.ts';
import { finder, loader, LOOKUP, openOn, READ_LOADED, scanners } from './rowkit.ts';

const LOOKUPS = 200;
const KEYS = 1000;
const NO_TABLE = 'select $1::int + 1 as n';
const RESET = `drop table if exists loaded; ${createMixed('loaded')}`;

async function connectPeer(setup: string): Promise<DuckDBConnection> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const connection = await (await DuckDBInstance.create(':memory:')).connect();
  if (setup) await connection.run(setup);
  return connection;
}

function scan(name: string, setup: string, table: string, atLeast?: number): Case {
  const ours = scanners('duckdb', setup, table, atLeast !== undefined);
  const peer = async (): Promise<Runner> => {
    const connection = await connectPeer(setup);
    const read = async (): Promise<Record<string, unknown>[]> =>
      (await connection.runAndReadAll(`select * from ${table}`)).getRowObjectsJS();
    // The peer gives JSON as text, where rowkit parses it.
    const parsed = async (): Promise<unknown> =>
      (await read()).map(({ c0 }) => ({ c0: JSON.parse(c0 as string) as unknown }));
    return { run: name.endsWith('JSON') ? parsed : read };
  };
  return {
    name,
    contenders: { ...ours, getRowObjectsJS: peer },
    comparisons: against(Object.keys(ours), { getRowObjectsJS: atLeast }),
  };
}

function peersLookingUp(setup: string, text: string): Case['contenders'] {
  return {
    async runAndReadAll() {
      const connection = await connectPeer(setup);
      const find = async (key: number): Promise<unknown> =>
        (await connection.runAndReadAll(text, [key])).getRowObjectsJS()[0];
      return { run: () => lookUp(LOOKUPS, KEYS, 1, find) };
    },
    async 'prepared by hand'() {
      const statement = await (await connectPeer(setup)).prepare(text);
      const find = async (key: number): Promise<unknown> => {
        statement.bindInteger(1, key);
        return (await statement.runAndReadAll()).getRowObjectsJS()[0];
      };
      return { run: () => lookUp(LOOKUPS, KEYS, 1, find) };
    },
  };
}

async function perValueAppender(): Promise<Runner> {
  const { DuckDBTimestampValue } = await import('@duckdb/node-api');
  const connection = await connectPeer('');
  const rows = mixedRows(LOAD_ROWS);
  return {
    reset: () => connection.run(RESET),
    async run() {
      const appender = await connection.createAppender('loaded');
      for (const [id, big, score, name, active, created] of rows) {
        appender.appendInteger(id);
        appender.appendBigInt(big);
        appender.appendDouble(score);
        appender.appendVarchar(name);
        appender.appendBoolean(active);
        appender.appendTimestamp(new DuckDBTimestampValue(BigInt(created.getTime() * 1000)));
        appender.endRow();
      }
      appender.closeSync();
    },
    rows: async () => (await connection.runAndReadAll(READ_LOADED)).getRowObjectsJS(),
  };
}

const smallTable = fillMixed('duckdb', 'mixed', KEYS);

export const duckdbCases: Case[] = [
  scan('duckdb scan', fillMixed('duckdb', 'mixed', SCAN_ROWS), 'mixed', 4),
  {
    name: 'duckdb lookups',
    brief: true,
    contenders: {
      rowkit: async (place) => finder(await openOn('duckdb', place, smallTable), LOOKUPS, KEYS, 1),
      ...peersLookingUp(smallTable, LOOKUP),
    },
    comparisons: against(['rowkit'], { runAndReadAll: 1.2, 'prepared by hand': undefined }),
  },
  {
    name: 'duckdb no table',
    brief: true,
    contenders: {
      async rowkit(place) {
        const db = await openOn('duckdb', place);
        const shape = { n: t.int };
        return { run: () => lookUp(LOOKUPS, KEYS, 1, (key) => db.one(shape, NO_TABLE, [key])) };
      },
      ...peersLookingUp('', NO_TABLE),
    },
    comparisons: against(['rowkit'], { runAndReadAll: undefined, 'prepared by hand': undefined }),
  },
  {
    name: 'duckdb load',
    contenders: {
      rowkit: async (place) => loader(await openOn('duckdb', place), RESET, mixedRows(LOAD_ROWS)),
      'per-value appender': perValueAppender,
    },
    comparisons: against(['rowkit'], { 'per-value appender': 2 }),
  },
  ...shapesOn('duckdb').map(({ name, table, fill }) => scan(`duckdb shape: ${name}`, fill, table)),
];
