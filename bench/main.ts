import { writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { Command, InvalidArgumentError } from 'commander';
import { connect, t } from 'rowkit';
import { startPostgres } from '../scripts/postgres-server.ts';
import { cases } from './cases/index.ts';
import { chart } from './chart.ts';
import { report } from './report.ts';
import { runCase, type Outcome } from './run-case.ts';

function positive(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number, 1 or more.');
}

const program = new Command('npm run bench --')
  .argument('[words...]', 'run only the cases whose names hold all of these')
  .option('--json', 'print the results as JSON')
  .option('--rounds <count>', 'timed runs of each contender', positive, 5)
  .option('--chart <file>', 'draw the ratios into an SVG file')
  .parse();
const options = program.opts<{ json?: true; rounds: number; chart?: string }>();

const chosen = cases.filter(({ name }) =>
  program.args.every((word) => name.toLowerCase().includes(word.toLowerCase())),
);
if (chosen.length === 0) {
  program.error(`No case matches. There are:\n${cases.map(({ name }) => name).join('\n')}`);
}

const server = chosen.some(({ name }) => name.includes('postgres'))
  ? await startPostgres({
      settings: { autovacuum: 'off', max_wal_size: '4GB', shared_buffers: '512MB' },
    })
  : undefined;
let machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}`;
if (server) {
  await using conn = await connect(server.url);
  machine += `, PostgreSQL ${(await conn.row('show server_version'))?.get(t.text, 0)}`;
}
if (!options.json) console.log(`${machine}\n`);

const outcomes: Outcome[] = [];
try {
  const done = new Set<string>();
  for (const work of chosen) {
    if (work.postgresSetup && !done.has(work.postgresSetup)) {
      await using conn = await connect(server!.url);
      await conn.script(`${work.postgresSetup}; vacuum freeze analyze; checkpoint`);
      done.add(work.postgresSetup);
    }
    outcomes.push(await runCase(work, server?.url ?? '', options.rounds));
    if (!options.json) console.log(report(outcomes.at(-1)!));
  }
} finally {
  await server?.stop();
}
if (options.json)
  console.log(JSON.stringify({ machine, rounds: options.rounds, outcomes }, null, 2));
if (options.chart) writeFileSync(options.chart, chart(outcomes));
