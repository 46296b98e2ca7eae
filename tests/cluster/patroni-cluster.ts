import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { findBinaries } from '../../scripts/postgres-binaries.ts';
import { freePort } from '../../scripts/postgres-server.ts';
import { handOver, outputOf, serverAccount } from '../../scripts/server-account.ts';

/** A member of the cluster, as Patroni's REST API lists it. */
interface Member {
  name: string;
  role: 'leader' | 'sync_standby' | 'replica';
  state: string;
}

/** Seconds. The lease is the shortest that Patroni's manual allows. */
const TIMING = { ttl: 20, loop_wait: 2, retry_timeout: 5 };

function killAll(pids: number[]) {
  for (const pid of pids) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }
}

/** A server's first process and all that it has started. */
function processesOf(dataDir: string) {
  try {
    const pid = parseInt(readFileSync(join(dataDir, 'postmaster.pid'), 'utf8'));
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8');
    return [pid, ...children.split(' ').filter(Boolean).map(Number)];
  } catch {
    return [];
  }
}

/** Three PostgreSQL servers under Patroni in synchronous mode, and their etcd, all on loopback. */
export async function startCluster() {
  const account = serverAccount();
  for (const program of ['patroni', 'etcd']) {
    if ((await outputOf(account, program, '--version')) === undefined) {
      throw new Error(`${program} is missing; install patroni, python3-etcd and etcd-server`);
    }
  }
  const dir = mkdtempSync('/tmp/rowkit-cluster-');
  await handOver(dir, account);
  const bin = await findBinaries(account, dir);
  const password = randomBytes(12).toString('hex');
  const address = async () => `127.0.0.1:${await freePort()}`;
  const running = new Map<string, ChildProcess>();

  function run(name: string, program: string, args: string[]) {
    const log = openSync(join(dir, `${name}.log`), 'a');
    const env = { PATH: process.env.PATH, HOME: dir, LANG: 'C.UTF-8' };
    running.set(name, spawn(program, args, { ...account, cwd: dir, env, stdio: [0, log, log] }));
  }

  const [etcd, peer] = [await address(), await address()];
  run('etcd', 'etcd', [
    ...[`--data-dir=${dir}/etcd`, `--initial-cluster=default=http://${peer}`],
    ...[`--listen-client-urls=http://${etcd}`, `--advertise-client-urls=http://${etcd}`],
    ...[`--listen-peer-urls=http://${peer}`, `--initial-advertise-peer-urls=http://${peer}`],
  ]);

  const nodes: { name: string; server: string; api: string }[] = [];
  const start = (name: string) => run(name, 'patroni', [join(dir, `${name}.yml`)]);
  for (const name of ['one', 'two', 'three']) {
    const [server, api] = [await address(), await address()];
    const config = {
      ...{ scope: 'rowkit', name, etcd3: { host: etcd }, watchdog: { mode: 'off' } },
      restapi: { listen: api, connect_address: api },
      bootstrap: {
        dcs: {
          ...TIMING,
          ...{ synchronous_mode: true, synchronous_mode_strict: true },
          postgresql: { use_pg_rewind: true },
        },
        initdb: [{ encoding: 'UTF8' }, 'data-checksums', 'no-sync'],
      },
      postgresql: {
        ...{ listen: server, connect_address: server, bin_dir: bin, data_dir: join(dir, name) },
        pgpass: join(dir, `${name}.pgpass`),
        authentication: {
          superuser: { username: 'postgres', password },
          replication: { username: 'replicator', password },
        },
        parameters: { unix_socket_directories: dir },
        basebackup: { checkpoint: 'fast' },
        pg_hba: ['all', 'replication'].map((to) => `host ${to} all 127.0.0.1/32 scram-sha-256`),
      },
    };
    // JSON is YAML too.
    writeFileSync(join(dir, `${name}.yml`), JSON.stringify(config));
    nodes.push({ name, server, api });
    start(name);
  }

  async function request(path: string, body?: object) {
    const { api } = nodes.find(({ name }) => running.has(name))!;
    const init = body && { method: 'POST', body: JSON.stringify(body) };
    const response = await fetch(`http://${api}${path}`, init);
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response;
  }

  /** Waits until `count` members run, with a leader other than `former` and a synchronous standby. */
  function settled(count: number, former?: string) {
    const look = async () => {
      const { members } = (await (await request('/cluster')).json()) as { members: Member[] };
      const up = members.filter(({ state }) => state === 'running' || state === 'streaming');
      const [leader, standby] = ['leader', 'sync_standby'].map(
        (wanted) => up.find(({ role }) => role === wanted)?.name,
      );
      if (up.length === count && leader && standby && leader !== former) return { leader, standby };
      throw new Error(`the cluster has not settled: ${JSON.stringify(members)}`);
    };
    return vi.waitFor(look, { timeout: 120_000, interval: 250 });
  }

  /** Ends a node's Patroni and its server at once, as a loss of power would. */
  async function kill(name: string) {
    const child = running.get(name)!;
    running.delete(name);
    const ended = child.exitCode ?? child.signalCode ?? once(child, 'exit');
    child.kill('SIGKILL');
    killAll(processesOf(join(dir, name)));
    await ended;
  }

  return {
    url: `postgres://postgres:${password}@${nodes.map(({ server }) => server).join()}/postgres`,
    portOf: (node: string) => Number(nodes.find(({ name }) => name === node)!.server.split(':')[1]),
    settled,
    kill,
    start,
    switchOver: (leader: string, candidate: string) =>
      request('/switchover', { leader, candidate }),
    async [Symbol.asyncDispose]() {
      await Promise.all([...running.keys()].map(kill));
      rmSync(dir, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}
