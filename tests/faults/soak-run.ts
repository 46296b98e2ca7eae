// 200 callers move money while faults are thrown at them. Prints what the books say afterwards.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, DbError, open, t } from 'rowkit';
import { startPostgres } from '../../scripts/postgres-server.ts';
import { startProxy } from '../support/proxy.ts';

const ACCOUNTS = 100;
const OPENING_BALANCE = 1000;
const EXPECTED = [
  'timeout',
  'cancelled',
  'conflict',
  'busy',
  'connection',
  'pool-timeout',
  'closed',
];

const [target, seconds] = [process.argv[2], Number(process.argv[3])];
let seed = 20_240_229;
const random = (below: number) => (seed = (seed * 48_271) % 2_147_483_647) % below;

await using server = target === 'postgres' ? await startPostgres() : undefined;
await using proxy = server && (await startProxy(server.url));
await using db = await open(proxy?.url ?? target);
await db.script(`create table accounts (id integer primary key, cents integer not null);
  create table transfers (id integer, source integer, target integer, cents integer)`);
await db.load(
  'accounts',
  Array.from({ length: ACCOUNTS }, (_, id) => [id, OPENING_BALANCE]),
);

const outcomes: ('acknowledged' | 'refused' | 'unknown')[] = [];
const failures: Record<string, number> = {};
const problems: string[] = [];
const changedMind = new Error('changed its mind');
const until = performance.now() + seconds * 1000;

function limits() {
  const dice = random(10);
  if (dice === 0) return { timeout: 1 + random(300) };
  return dice === 1 ? { signal: AbortSignal.timeout(random(300)) } : {};
}

async function transfer(id: number) {
  const [source, target, cents] = [random(ACCOUNTS), random(ACCOUNTS), 1 + random(50)];
  // In the order of their keys, since PostgreSQL takes a second to find each deadlock.
  const changes = [
    [source, -cents],
    [target, cents],
  ].sort(([a], [b]) => a - b);
  const work = async (tx) => {
    for (const change of changes) {
      const options = random(10) === 0 ? { timeout: 1 + random(3) } : {};
      await tx.exec('update accounts set cents = cents + $2 where id = $1', change, options);
    }
    const row = [id, source, target, cents];
    if (random(5) === 0) await tx.load('transfers', [row]);
    else await tx.exec('insert into transfers values ($1, $2, $3, $4)', row);
    if (random(20) === 0) throw changedMind;
  };
  await db.transaction(work, { isolation: 'repeatable-read', retries: 3, ...limits() });
}

async function audit() {
  let total = 0;
  for await (const cents of db.stream('select cents from accounts', [], limits()).to(t.int))
    total += cents;
  if (total !== ACCOUNTS * OPENING_BALANCE) problems.push(`a reader saw a total of ${total}`);
}

function note(error: unknown) {
  if (error === changedMind) return;
  const kind = error instanceof DbError ? error.kind : 'no DbError';
  failures[kind] = (failures[kind] ?? 0) + 1;
  if (!EXPECTED.includes(kind) && problems.length < 10) problems.push(String(error.stack));
}

async function caller() {
  while (performance.now() < until) {
    if (random(20) === 0) await audit().catch(note);
    const id = outcomes.push('unknown') - 1;
    try {
      await transfer(id);
      outcomes[id] = 'acknowledged';
    } catch (error) {
      if (!error.outcomeUnknown) outcomes[id] = 'refused';
      note(error);
    }
  }
}

async function sabotage() {
  for (let restarted = false; server && performance.now() < until; await sleep(100 + random(300))) {
    if (!restarted && performance.now() > until - seconds * 500) {
      restarted = true;
      await server.restart('immediate');
    } else if (random(3) === 0) proxy.cut();
    else if (random(2) === 0) void proxy.cutAfter('commit');
    else {
      await using admin = await connect(server.url);
      await admin.exec(`select pg_terminate_backend(pid) from (select pid from pg_stat_activity
        where backend_type = 'client backend' and pid <> pg_backend_pid() limit 3) victims`);
    }
  }
}

function memory() {
  gc();
  const { heapUsed, rss } = process.memoryUsage();
  return [heapUsed / 2 ** 20, rss / 2 ** 20];
}

const early = sleep(seconds * 333).then(memory);
await Promise.all([sabotage(), ...Array.from({ length: 200 }, caller)]);
const [[heapBefore, rssBefore], [heapAfter, rssAfter]] = [await early, memory()];

// Past the proxy, and after any commit that was still on its way.
await using books = server ? await connect(server.url) : await db.connect();
if (server) {
  await books.script('begin; lock accounts, transfers; commit');
}
const times = new Uint8Array(outcomes.length);
const balances = new Array(ACCOUNTS).fill(OPENING_BALANCE);
for (const row of await books.query('select * from transfers')) {
  const [id, source, target, cents] = row.toArray() as number[];
  times[id]++;
  balances[source] -= cents;
  balances[target] += cents;
}
const allowed = { acknowledged: [1], refused: [0], unknown: [0, 1] };
outcomes.forEach((outcome, id) => {
  if (!allowed[outcome].includes(times[id]))
    problems.push(`${outcome} transfer stored ${times[id]} times`);
});
const stored = await books.all(t.int, 'select cents from accounts order by id');
if (stored.join() !== balances.join()) problems.push('the balances do not match the transfers');

const count = (which: string) => outcomes.filter((outcome) => outcome === which).length;
console.log(
  JSON.stringify({
    problems,
    acknowledged: count('acknowledged'),
    refused: count('refused'),
    unknown: count('unknown'),
    failures,
    stats: db.stats(),
    memory: { heapGrowth: heapAfter - heapBefore, rssGrowth: rssAfter - rssBefore },
  }),
);
