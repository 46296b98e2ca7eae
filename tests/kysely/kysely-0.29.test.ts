import { sql } from 'kysely';
import { Migrator } from 'kysely-0.29/migration';
import { t } from 'rowkit';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { duckdb, engines, postgres } from '../support/engines.ts';
import { describeDialect, openPeople } from './dialect-suite.ts';

vi.mock('kysely', () => import('kysely-0.29'));

describeDialect(Migrator);

/** Kysely logs the error of a query that nobody waits for any more. */
function backgroundErrors() {
  const log = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  onTestFinished(() => log.mockRestore());
  return log;
}

// SQLite cannot interrupt a statement.
describe.each([duckdb, postgres])('aborting a Kysely query on $name', (engine) => {
  const endless = sql.raw(`select sum(i) from ${engine.series(1e12)}`);

  test.each(['cancel query', 'kill session'])('%s stops the engine', async (strategy) => {
    const log = backgroundErrors();
    const { kysely } = await openPeople(engine, { size: 1 });
    const work = kysely.transaction().execute(async (trx) => {
      await trx.insertInto('people').values({ id: 9 }).execute();
      const signal = AbortSignal.timeout(30);
      await endless.execute(trx, { signal, inflightQueryAbortStrategy: strategy });
    });
    await expect(work).rejects.toMatchObject({ name: 'TimeoutError' });
    expect(await kysely.selectFrom('people').select('id').where('id', '=', 9).execute()).toEqual(
      [],
    );
    expect(log.mock.calls).toEqual([[expect.stringContaining('cancelled')]]);
  });
});

test('an aborted query runs on by default, as on pg', async () => {
  const { db, kysely } = await openPeople(postgres, { size: 1 });
  const slow = sql`insert into people (id) select 9 from pg_sleep(0.1)`;
  await expect(slow.execute(kysely, { signal: AbortSignal.timeout(20) })).rejects.toThrow();
  expect(await db.one(t.int, 'select max(id) from people')).toBe(9);
});

describe.each(engines)('aborting a Kysely stream on $name', (engine) => {
  test('frees its connection quietly', async () => {
    const log = backgroundErrors();
    const { db, kysely } = await openPeople(engine, { size: 1 });
    const controller = new AbortController();
    const query = kysely.selectFrom(sql`(select i from ${sql.raw(engine.series(1e9))})`.as('s'));
    const read = async () => {
      for await (const row of query.selectAll().stream({ signal: controller.signal })) {
        if (row.i === 5) controller.abort();
      }
    };
    await expect(read()).rejects.toMatchObject({ name: 'AbortError' });
    expect(await db.one(t.int, 'select 1')).toBe(1);
    expect(log).not.toHaveBeenCalled();
  });
});
