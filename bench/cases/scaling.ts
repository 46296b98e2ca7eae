import assert from 'node:assert';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { open, t } from 'rowkit';
import type { Case, Place, Runner } from '../case.ts';
import { createMixed, fillMixed, Mixed, selectMixed, type Engine } from '../data.ts';
import { openOn } from './rowkit.ts';

const ENGINES: readonly Engine[] = ['postgres', 'duckdb', 'sqlite'];

/** The same work at one size and at ten times that. */
function tenfold(
  small: number,
  unit: string,
  make: (place: Place, count: number) => Promise<Runner>,
): Pick<Case, 'contenders' | 'comparisons'> {
  const [ours, peer] = [`${small} ${unit}`, `${small * 10} ${unit}`];
  return {
    contenders: {
      [ours]: (place) => make(place, small),
      [peer]: (place) => make(place, small * 10),
    },
    comparisons: [{ ours, peer, atMost: 12 }],
  };
}

async function slowConsumer(engine: Engine, place: Place, count: number): Promise<Runner> {
  const db = await openOn(engine, place);
  const run = async (): Promise<void> => {
    let seen = 0;
    for await (const row of db.stream(selectMixed(engine, count)).to(Mixed)) {
      assert(row.id === ++seen);
      if (seen % 2000 === 0) await sleep(1);
    }
    assert(seen === count);
  };
  return { run };
}

async function copy(place: Place, count: number): Promise<Runner> {
  const source = await openOn('postgres', place);
  const target = await open(join(place.dir, 'copy.duckdb'));
  await target.exec(createMixed('loaded'));
  const run = async (): Promise<void> => {
    await target.load('loaded', source.stream(selectMixed('postgres', count)));
    assert((await target.one(t.int, 'select count(*) from loaded')) === count);
  };
  return { run };
}

async function scan(engine: Engine, place: Place, count: number): Promise<Runner> {
  const table = `scaled_${count}`;
  const db = await openOn(engine, place, fillMixed(engine, table, count));
  return {
    run: async () => assert((await db.all(Mixed, `select * from ${table}`)).length === count),
  };
}

/** The callers run no query, whose time would hide that of the pool's queue. */
async function crowd(engine: Engine, place: Place, count: number): Promise<Runner> {
  const db = await openOn(engine, place, '', { size: 1, acquireTimeout: 120_000 });
  const run = async (): Promise<void> => {
    const held = await db.acquire();
    const calls = Array.from({ length: count }, async () => (await db.acquire()).release());
    assert(db.stats().waiting === count);
    await held.release();
    await Promise.all(calls);
  };
  return { run };
}

export const scalingCases: Case[] = [
  ...ENGINES.flatMap((engine): Case[] => [
    {
      name: `${engine} memory: stream`,
      kind: 'memory',
      limits: { rss: 150 },
      ...tenfold(1_000_000, 'rows', (place, count) => slowConsumer(engine, place, count)),
    },
    {
      name: `${engine} scaling: rows`,
      kind: 'scaling',
      ...tenfold(100_000, 'rows', (place, count) => scan(engine, place, count)),
    },
    {
      name: `${engine} scaling: waiting callers`,
      kind: 'scaling',
      ...tenfold(10_000, 'callers', (place, count) => crowd(engine, place, count)),
    },
  ]),
  {
    name: 'postgres to duckdb memory: copy',
    kind: 'memory',
    limits: { heap: 150 },
    ...tenfold(1_000_000, 'rows', copy),
  },
];
