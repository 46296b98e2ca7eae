import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { serialize } from 'pg-protocol';
import postgres from 'postgres';
import { against, keyAt, lookUp, type Case, type Place, type Runner } from '../case.ts';
import {
  createMixed,
  fillMixed,
  LOAD_ROWS,
  mixedRows,
  SCAN_ROWS,
  shapesOn,
  type MixedRow,
} from '../data.ts';
import { finder, loader, LOOKUP, openOn, READ_LOADED, scanners } from './rowkit.ts';

const postgresSetup = fillMixed('postgres', 'mixed', SCAN_ROWS);
const LOOKUPS = 1500;
const READY_FOR_QUERY = Buffer.from('Z\0\0\0\x05I');
const COPY_ESCAPES: Record<string, string> = {
  '\\': '\\\\',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
};

function pgPool({ postgresUrl }: Place, max = 10): pg.Pool {
  return new pg.Pool({ connectionString: postgresUrl, max, idleTimeoutMillis: 0 });
}

function peersScanning(table: string): Case['contenders'] {
  return {
    pg(place) {
      const pool = pgPool(place);
      return { run: async () => (await pool.query(`select * from ${table}`)).rows };
    },
    'postgres.js'({ postgresUrl }) {
      const sql = postgres(postgresUrl);
      return { run: () => sql`select * from ${sql(table)}` };
    },
  };
}

/** Sends ready-made requests and throws the replies away: the least that a client can do. */
async function bareSocket({ postgresUrl }: Place): Promise<(request: Buffer) => Promise<void>> {
  const client = new pg.Client(postgresUrl);
  await client.connect();
  const socket = client.connection.stream.removeAllListeners('data');
  let tail = Buffer.alloc(0);
  let onReady = (): void => undefined;
  socket.on('data', (chunk: Buffer) => {
    tail = Buffer.concat([tail, chunk.subarray(-6)]).subarray(-6);
    if (tail.equals(READY_FOR_QUERY)) onReady();
  });
  return (request) => new Promise((resolve) => ((onReady = resolve), socket.write(request)));
}

/** Asks for the binary reply that rowkit gets, once for each list of values. */
async function floor(place: Place, text: string, calls: readonly string[][]): Promise<Runner> {
  const send = await bareSocket(place);
  await send(Buffer.concat([serialize.parse({ name: 'floor', text }), serialize.sync()]));
  const requests = calls.map((values) =>
    Buffer.concat([
      serialize.bind({ statement: 'floor', binary: true, values }),
      serialize.execute(),
      serialize.sync(),
    ]),
  );
  return {
    async run() {
      for (const request of requests) await send(request);
    },
  };
}

function lookups(count: number, callers: number, size: number): Case['contenders'] {
  const viaPg =
    (name?: string) =>
    (place: Place): Runner => {
      const pool = pgPool(place, size);
      const find = async (key: number): Promise<unknown> =>
        (await pool.query({ name, text: LOOKUP, values: [key] })).rows[0];
      return { run: () => lookUp(count, SCAN_ROWS, callers, find) };
    };
  const viaRowkit =
    (pipeline: boolean) =>
    async (place: Place): Promise<Runner> =>
      finder(await openOn('postgres', place, '', { size, pipeline }), count, SCAN_ROWS, callers);
  return {
    rowkit: viaRowkit(false),
    ...(callers > 1 && { 'rowkit pipeline': viaRowkit(true) }),
    'pg.Pool': viaPg(),
    'pg.Pool named': viaPg('lookup'),
    'postgres.js'({ postgresUrl }) {
      const sql = postgres(postgresUrl, { max: size });
      const find = async (key: number): Promise<unknown> =>
        (await sql`select id, big, score, name, active, created from mixed where id = ${key}`)[0];
      return { run: () => lookUp(count, SCAN_ROWS, callers, find) };
    },
  };
}

/** In pieces of 64 kB, since a write for each row would slow the peer. */
function* copyText(rows: readonly MixedRow[]): Generator<string> {
  let text = '';
  for (const [id, big, score, name, active, created] of rows) {
    const escaped = name.replace(/[\\\t\n\r]/g, (char) => COPY_ESCAPES[char]!);
    text += `${id}\t${big}\t${score}\t${escaped}\t${active ? 't' : 'f'}\t${created.toISOString()}\n`;
    if (text.length < 65_536) continue;
    yield text;
    text = '';
  }
  yield text;
}

export const postgresCases: Case[] = [
  {
    name: 'postgres scan',
    postgresSetup,
    contenders: {
      ...scanners('postgres', '', 'mixed', true),
      ...peersScanning('mixed'),
      floor: (place) => floor(place, 'select * from mixed', [[]]),
    },
    comparisons: against(['rowkit', 'rowkit typed'], {
      pg: 3,
      'postgres.js': 1.6,
      floor: undefined,
    }),
  },
  {
    name: 'postgres lookups',
    brief: true,
    postgresSetup,
    contenders: {
      ...lookups(LOOKUPS, 1, 10),
      floor(place) {
        const calls = Array.from({ length: LOOKUPS }, (_, i) => [String(keyAt(i, SCAN_ROWS))]);
        return floor(place, LOOKUP, calls);
      },
    },
    comparisons: against(['rowkit'], {
      'pg.Pool': 1.8,
      'pg.Pool named': undefined,
      'postgres.js': 1.1,
      floor: undefined,
    }),
  },
  {
    name: 'postgres 64 callers',
    brief: true,
    postgresSetup,
    contenders: lookups(3000, 64, 4),
    comparisons: [
      ...against(['rowkit'], {
        'pg.Pool': 1.8,
        'pg.Pool named': undefined,
        'postgres.js': undefined,
      }),
      ...against(['rowkit pipeline'], { 'pg.Pool': undefined, 'postgres.js': 1.1 }),
    ],
  },
  {
    name: 'postgres load',
    postgresSetup: createMixed('loaded'),
    contenders: {
      rowkit: async (place) =>
        loader(await openOn('postgres', place), 'truncate loaded', mixedRows(LOAD_ROWS)),
      async 'text COPY'(place) {
        const client = await pgPool(place).connect();
        const rows = mixedRows(LOAD_ROWS);
        return {
          reset: () => client.query('truncate loaded'),
          run: () =>
            pipeline(
              Readable.from(copyText(rows)),
              client.query(copyFrom('copy loaded from stdin')),
            ),
          rows: async () => (await client.query(READ_LOADED)).rows,
        };
      },
    },
    comparisons: against(['rowkit'], { 'text COPY': 1.7 }),
  },
  ...shapesOn('postgres').map(({ name, table, fill }) => ({
    name: `postgres shape: ${name}`,
    postgresSetup: fill,
    contenders: { ...scanners('postgres', '', table, false), ...peersScanning(table) },
    comparisons: against(['rowkit'], { pg: undefined, 'postgres.js': 1.05 }),
  })),
];
