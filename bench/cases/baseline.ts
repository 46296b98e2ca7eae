import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Rowkit from 'rowkit';
import { lookUp, type Case, type Place, type Runner } from '../case.ts';
import { fillMixed, SCAN_ROWS } from '../data.ts';
import { LOOKUP } from './rowkit.ts';

/** The folder of another checkout, built, to compare this one with. */
const { BENCH_BASELINE } = process.env;
const CALLS = 1000;

type Call = (db: Rowkit.Pool, key: number) => Promise<unknown>;

function againstBaseline(name: string, postgresSetup: string, call: Call): Case {
  const from =
    (specifier: string) =>
    async ({ postgresUrl }: Place): Promise<Runner> => {
      const { open } = (await import(specifier)) as typeof Rowkit;
      // The wait for the disk would hide any difference.
      const db = await open(postgresUrl, { settings: { synchronous_commit: 'off' } });
      return { run: () => lookUp(CALLS, SCAN_ROWS, 1, (key) => call(db, key)) };
    };
  const baseline = pathToFileURL(join(resolve(BENCH_BASELINE!), 'dist/index.js')).href;
  return {
    name: `baseline: ${name}`,
    brief: true,
    postgresSetup,
    contenders: { rowkit: from('rowkit'), baseline: from(baseline) },
    comparisons: [{ ours: 'baseline', peer: 'rowkit', atMost: 1.05 }],
  };
}

export const baselineCases: readonly Case[] = BENCH_BASELINE
  ? [
      againstBaseline(
        'postgres lookups',
        fillMixed('postgres', 'mixed', SCAN_ROWS),
        async (db, key) => ({ name: (await db.row(LOOKUP, [key]))?.toObject().name }),
      ),
      againstBaseline(
        'postgres cached writes',
        'create table written (id int, total numeric(10,2), note text)',
        async (db, key) => ({
          changed: await db.exec('insert into written (id, total, note) values ($1, $2, $3)', [
            key,
            '12.50',
            'paid',
          ]),
        }),
      ),
    ]
  : [];
