import { setTimeout as sleep } from 'node:timers/promises';
import { DbError, t } from 'rowkit';
import { open, type PostgresPool } from 'rowkit/postgres';
import { expect, test, vi } from 'vitest';
import { startCluster } from './patroni-cluster.ts';

const CALLERS = 100;
const ACCOUNTS = 1000;
const SCHEMA = `create table accounts (id int primary key, balance int not null);
  insert into accounts select generate_series(0, ${ACCOUNTS - 1}), 0;
  create table transfers (id int not null, payer int not null, payee int not null)`;
const IN_ONE_STATEMENT = `with logged as (insert into transfers values ($1, $2, $3))
  update accounts set balance = balance + case id when $2 then -1 else 1 end where id in ($2, $3)`;

/** Moves 1. Nothing in the table of transfers would stop one from being stored twice. */
function transfer(db: PostgresPool, id: number) {
  const payer = id % (ACCOUNTS - 1);
  const payee = payer + 1;
  if (id % 2 === 0) return db.exec(IN_ONE_STATEMENT, [id, payer, payee]);
  return db.transaction(
    async (tx) => {
      await tx.exec('update accounts set balance = balance - 1 where id = $1', [payer]);
      await tx.exec('update accounts set balance = balance + 1 where id = $1', [payee]);
      await tx.exec('insert into transfers values ($1, $2, $3)', [id, payer, payee]);
    },
    { retries: 2 },
  );
}

/** Callers who make transfers until they are stopped, and what each transfer was reported as. */
function startCallers(db: PostgresPool) {
  const outcomes: ('acknowledged' | 'refused' | 'unknown')[] = [];
  let [acknowledged, last, pause, stopped] = [0, performance.now(), 0, false];
  const callers = Array.from({ length: CALLERS }, async () => {
    while (!stopped) {
      const id = outcomes.push('unknown') - 1;
      try {
        await transfer(db, id);
        outcomes[id] = 'acknowledged';
        acknowledged++;
        pause = Math.max(pause, performance.now() - last);
        last = performance.now();
      } catch (error) {
        if (!(error instanceof DbError)) throw error;
        if (!error.outcomeUnknown) outcomes[id] = 'refused';
        await sleep(50);
      }
    }
  });
  return {
    outcomes,
    /** Waits for 1000 more transfers, and gives the longest pause since the last call. */
    async progress() {
      const wanted = acknowledged + 1000;
      await vi.waitUntil(() => acknowledged >= wanted, { timeout: 60_000 });
      const longest = Math.round(pause);
      pause = 0;
      return longest;
    },
    async [Symbol.asyncDispose]() {
      stopped = true;
      await Promise.all(callers);
    },
  };
}

test('no transfer is lost or doubled when the leader is killed, and then switched over', async () => {
  await using cluster = await startCluster();
  const first = await cluster.settled(3);
  const url = `${cluster.url}?connect_timeout=2&target_session_attrs=`;
  await using db = await open(`${url}read-write`, { size: 20, timeout: 2000 });
  await using standbys = await open(`${url}prefer-standby&load_balance_hosts=random`, { size: 2 });
  await using listener = await db.listener();
  await listener.listen('moved');
  await db.script(SCHEMA, { timeout: 30_000 });

  async function checkFollowed(leader: string) {
    const server = await db.one(t.int, 'select inet_server_port()', [], { timeout: 30_000 });
    expect(server).toBe(cluster.portOf(leader));
    expect(await listener.next()).toEqual({ type: 'gap', reason: 'reconnected' });
    await db.notify('moved', leader, { timeout: 30_000 });
    expect(await listener.next()).toMatchObject({ payload: leader });
    expect(await standbys.one(t.int, 'select sum(balance) from accounts')).toBe(0);
  }

  await using callers = startCallers(db);
  await callers.progress();
  expect(await standbys.one(t.bool, 'select pg_is_in_recovery()')).toBe(true);

  await cluster.kill(first.leader);
  const second = await cluster.settled(2, first.leader);
  const afterKill = await callers.progress();
  await checkFollowed(second.leader);

  cluster.start(first.leader);
  const { standby } = await cluster.settled(3);
  await cluster.switchOver(second.leader, standby);
  const third = await cluster.settled(3, second.leader);
  const afterSwitch = await callers.progress();
  await checkFollowed(third.leader);
  await callers[Symbol.asyncDispose]();

  const { outcomes } = callers;
  const ids = await db.all(t.int, 'select id from transfers', [], { timeout: 30_000 });
  const stored = new Set(ids);
  expect(ids.length, 'no transfer is doubled').toBe(stored.size);
  const misreported = [...outcomes.entries()].filter(
    ([id, outcome]) => outcome !== 'unknown' && stored.has(id) !== (outcome === 'acknowledged'),
  );
  expect(misreported).toEqual([]);
  const wrongBalances = `select count(*) from accounts left join (
      select account as id, sum(amount) as moved
      from transfers, lateral (values (payer, -1), (payee, 1)) legs(account, amount) group by 1
    ) sums using (id) where balance <> coalesce(moved, 0)`;
  expect(await db.one(t.int, wrongBalances, [], { timeout: 30_000 })).toBe(0);

  const count = (wanted: string) => outcomes.filter((outcome) => outcome === wanted).length;
  const counts = ['acknowledged', 'refused', 'unknown'].map((what) => `${count(what)} ${what}`);
  console.log(`transfers: ${counts.join(', ')}`);
  console.log(`longest pause: ${afterKill} ms after the kill, ${afterSwitch} ms at the switchover`);
});
