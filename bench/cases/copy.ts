import assert from 'node:assert';
import { execFile, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { connect } from 'rowkit';
import { copy } from 'rowkit/copy';
import type { Case, Place, Runner } from '../case.ts';
import { fillMixed } from '../data.ts';

const ROWS = 1_000_000;
const SHELL = 'sqlite3 | psql';
const TYPES =
  'id bigint not null, big bigint, score double precision, name text, active boolean, created timestamp';

/** A SQLite file of `count` rows, and a schema of PostgreSQL that `reset` empties. */
async function prepare(
  place: Place,
  count: number,
): Promise<{ file: string; schema: string } & Omit<Runner, 'run'>> {
  const file = join(place.dir, 'source.db');
  const source = await connect(`sqlite:${file}`, { pragmas: { journal_mode: 'delete' } });
  // The shell writes 15 digits of a double, so it could not copy sevenths.
  await source.script(fillMixed('sqlite', 'mixed', count).replace('/ 7', '/ 8'));
  await source.close();
  const schema = `copy_${randomUUID().replaceAll('-', '')}`;
  const target = await connect(place.postgresUrl);
  return {
    file,
    schema,
    reset: () => target.script(`drop schema if exists ${schema} cascade; create schema ${schema}`),
    rows: async () => (await target.query(`select * from ${schema}.mixed order by id`)).toObjects(),
  };
}

async function withRowkit(place: Place, count: number, verify: boolean): Promise<Runner> {
  const { file, schema, ...runner } = await prepare(place, count);
  const run = async (): Promise<void> => {
    const { tables } = await copy(file, place.postgresUrl, { schema, verify });
    assert(tables[0]?.rows === count);
  };
  return { ...runner, run };
}

/** As fast as it can be done by hand: in the table's own transaction, and the key afterwards. */
async function withShell(place: Place): Promise<Runner> {
  const { file, schema, ...runner } = await prepare(place, ROWS);
  const commands = [
    `create table ${schema}.mixed (${TYPES})`,
    `\\copy ${schema}.mixed from pstdin (format csv, freeze)`,
    `alter table ${schema}.mixed add primary key (id)`,
  ];
  const pipe = 'sqlite3 -csv "$0" "select * from mixed" | psql -X -1 -v ON_ERROR_STOP=1 "$@"';
  const args = [file, place.postgresUrl, ...commands.flatMap((command) => ['-c', command])];
  return { ...runner, run: () => promisify(execFile)('sh', ['-c', pipe, ...args]) };
}

const hasShell = ['sqlite3', 'psql'].every((name) => spawnSync(name, ['--version']).status === 0);

export const copyCases: Case[] = [
  {
    name: 'sqlite to postgres: whole database',
    contenders: {
      rowkit: (place) => withRowkit(place, ROWS, false),
      'rowkit checked': (place) => withRowkit(place, ROWS, true),
      ...(hasShell && { [SHELL]: withShell }),
    },
    comparisons: hasShell
      ? [
          { ours: 'rowkit', peer: SHELL, atLeast: 1 },
          { ours: 'rowkit checked', peer: SHELL },
        ]
      : [],
  },
  {
    name: 'sqlite to postgres memory: whole database',
    kind: 'memory',
    limits: { heap: 150 },
    contenders: {
      '1000000 rows': (place) => withRowkit(place, ROWS, true),
      '10000000 rows': (place) => withRowkit(place, 10 * ROWS, true),
    },
    comparisons: [{ ours: '1000000 rows', peer: '10000000 rows', atMost: 12 }],
  },
];
