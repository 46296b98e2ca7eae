// Restores one dump with psql and with rowkit in turn, and compares their times and their rows.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { connect, t } from 'rowkit';
import { startPostgres } from '../../scripts/postgres-server.ts';
import { writeDump } from './write-dump.ts';

const { megabytes, rounds } = new Command('npm run bench:restore --')
  .option('--megabytes <count>', "the dump's size", Number, 1000)
  .option('--rounds <count>', 'runs of each contender', Number, 2)
  .parse()
  .opts<{ megabytes: number; rounds: number }>();

const folder = mkdtempSync(join(tmpdir(), 'rowkit-restore-'));
const dump = join(folder, 'dump.sql');
const psql = join(process.env.POSTGRES_BIN ?? '', 'psql');
const worker = fileURLToPath(new URL('worker.js', import.meta.url));
const run = (program: string, ...args: string[]): string =>
  execFileSync(program, args, { encoding: 'utf8' });

try {
  await writeDump(dump, megabytes * 1e6);
  await using server = await startPostgres({
    settings: { autovacuum: 'off', fsync: 'off', max_wal_size: '4GB', shared_buffers: '512MB' },
  });
  await using conn = await connect(server.url);
  const version = await conn.one(t.text, 'show server_version');
  console.log(
    `${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}, PostgreSQL ${version}`,
  );
  console.log(`a dump of ${Math.round(statSync(dump).size / 1e6)} MB\n`);

  const contenders = {
    psql: () => run(psql, '-Xq1', '-v', 'ON_ERROR_STOP=1', '-f', dump, server.url),
    rowkit: () => run(process.execPath, worker, server.url, dump),
  };
  const best = { psql: Infinity, rowkit: Infinity };
  const checksums = new Set<string | null>();
  const order: (keyof typeof contenders)[] = ['psql', 'rowkit'];
  for (let round = 0; round < rounds; round++, order.reverse()) {
    for (const name of order) {
      const start = performance.now();
      const note = contenders[name]().trim();
      const seconds = (performance.now() - start) / 1000;
      best[name] = Math.min(best[name], seconds);
      console.log(`${name.padEnd(7)}${seconds.toFixed(1).padStart(6)} s  ${note}`);
      checksums.add(
        await conn.one(t.text, "select count(*) || ' ' || sum(hash_record(o)) from orders o"),
      );
      await conn.script('drop table orders; checkpoint');
    }
  }
  if (checksums.size !== 1) throw new Error(`the rows differ: ${[...checksums].join(', ')}`);
  console.log(
    `\nrowkit takes ${(best.rowkit / best.psql).toFixed(2)} times psql's time, for the same rows`,
  );
} finally {
  rmSync(folder, { recursive: true });
}
