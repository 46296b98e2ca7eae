import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import postgres from 'postgres';
import { open, t } from 'rowkit';
import { against, lookUp, type Case, type Runner } from '../case.ts';

const CALLERS = 4;
const BRANCHES = 4;
const ACCOUNTS = BRANCHES * 100_000;
const PGBENCH = join(process.env.POSTGRES_BIN ?? '', 'pgbench');

/** The tables of `pgbench -i -s 4`. */
const postgresSetup = `
  create table pgbench_branches (bid int primary key, bbalance int, filler char(88));
  create table pgbench_tellers (tid int primary key, bid int, tbalance int, filler char(84));
  create table pgbench_accounts (aid int primary key, bid int, abalance int, filler char(84));
  create table pgbench_history (tid int, bid int, aid int, delta int, mtime timestamp, filler char(22));
  insert into pgbench_branches select i, 0 from generate_series(1, ${BRANCHES}) i;
  insert into pgbench_tellers select i, (i - 1) / 10 + 1, 0 from generate_series(1, ${BRANCHES * 10}) i;
  insert into pgbench_accounts select i, (i - 1) / 100000 + 1, 0, '' from generate_series(1, ${ACCOUNTS}) i`;

/** The URL of a proxy that holds each request back for some milliseconds. */
async function delayed(target: string, milliseconds: number): Promise<string> {
  if (milliseconds === 0) return target;
  const url = new URL(target);
  const upstream = { host: url.hostname, port: Number(url.port), noDelay: true };
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect(upstream);
    client.on('data', (chunk) => setTimeout(() => server.write(chunk), milliseconds));
    server.pipe(client);
  });
  await once(proxy.listen(0, url.hostname), 'listening');
  url.port = String((proxy.address() as AddressInfo).port);
  return url.href;
}

/** Runs `count` transactions, each for another account. They give the rows that they changed. */
function running(count: number, transact: (key: number) => PromiseLike<number>): Runner<unknown[]> {
  return {
    run: () => lookUp(count, ACCOUNTS / 2, CALLERS, transact),
    rows: (counts) => counts.map((changed) => ({ changed })),
  };
}

function transfers(name: string, count: number, delay: number, atLeast: number): Case {
  const change = 'update pgbench_accounts set abalance = abalance + $1 where aid = $2';
  return {
    name,
    brief: true,
    postgresSetup,
    contenders: {
      async rowkit({ postgresUrl }) {
        const db = await open(await delayed(postgresUrl, delay), { size: CALLERS });
        return running(count, (from) =>
          db.transaction(
            async (tx) =>
              (await tx.exec(change, [-1, from])) +
              (await tx.exec(change, [1, from + ACCOUNTS / 2])),
          ),
        );
      },
      async 'postgres.js'({ postgresUrl }) {
        const sql = postgres(await delayed(postgresUrl, delay), { max: CALLERS });
        return running(count, (from) =>
          sql.begin(async (tx) => {
            const add = async (amount: number, aid: number): Promise<number> =>
              (
                await tx`update pgbench_accounts set abalance = abalance + ${amount} where aid = ${aid}`
              ).count;
            return (await add(-1, from)) + (await add(1, from + ACCOUNTS / 2));
          }),
        );
      },
    },
    comparisons: against(['rowkit'], { 'postgres.js': atLeast }),
  };
}

function tpcB(count: number): Case {
  const choose = (aid: number): { bid: number; tid: number; delta: number } => ({
    bid: (aid % BRANCHES) + 1,
    tid: (aid % (BRANCHES * 10)) + 1,
    delta: (aid % 10_001) - 5000,
  });
  const hasPgbench = spawnSync(PGBENCH, ['--version']).status === 0;
  const flags = [
    '--no-vacuum',
    '--protocol=prepared',
    `--client=${CALLERS}`,
    `--transactions=${count / CALLERS}`,
  ];
  return {
    name: 'postgres TPC-B',
    postgresSetup,
    contenders: {
      async rowkit({ postgresUrl }) {
        const db = await open(postgresUrl, { size: CALLERS });
        return running(count, (aid) =>
          db.transaction(async (tx) => {
            const { bid, tid, delta } = choose(aid);
            await tx.exec('update pgbench_accounts set abalance = abalance + $1 where aid = $2', [
              delta,
              aid,
            ]);
            await tx.one(t.int, 'select abalance from pgbench_accounts where aid = $1', [aid]);
            await tx.exec('update pgbench_tellers set tbalance = tbalance + $1 where tid = $2', [
              delta,
              tid,
            ]);
            await tx.exec('update pgbench_branches set bbalance = bbalance + $1 where bid = $2', [
              delta,
              bid,
            ]);
            return await tx.exec(
              'insert into pgbench_history (tid, bid, aid, delta, mtime) values ($1, $2, $3, $4, current_timestamp)',
              [tid, bid, aid, delta],
            );
          }),
        );
      },
      'postgres.js'({ postgresUrl }) {
        const sql = postgres(postgresUrl, { max: CALLERS });
        return running(count, (aid) =>
          sql.begin(async (tx) => {
            const { bid, tid, delta } = choose(aid);
            await tx`update pgbench_accounts set abalance = abalance + ${delta} where aid = ${aid}`;
            await tx`select abalance from pgbench_accounts where aid = ${aid}`;
            await tx`update pgbench_tellers set tbalance = tbalance + ${delta} where tid = ${tid}`;
            await tx`update pgbench_branches set bbalance = bbalance + ${delta} where bid = ${bid}`;
            const added = await tx`insert into pgbench_history (tid, bid, aid, delta, mtime)
              values (${tid}, ${bid}, ${aid}, ${delta}, current_timestamp)`;
            return added.count;
          }),
        );
      },
      ...(hasPgbench && {
        pgbench: ({ postgresUrl }): Runner => ({
          run: async () => void (await promisify(execFile)(PGBENCH, [...flags, postgresUrl])),
        }),
      }),
    },
    comparisons: against(['rowkit'], {
      'postgres.js': 1.05,
      ...(hasPgbench && { pgbench: undefined }),
    }),
  };
}

export const transactionCases: Case[] = [
  transfers('postgres transactions', 300, 0, 1.15),
  transfers('postgres transactions, 2 ms away', 60, 2, 1.25),
  tpcB(2000),
];
