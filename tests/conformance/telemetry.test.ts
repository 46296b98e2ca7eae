import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { openItems } from '../support/items.ts';

describe.each(engines)('telemetry on $name', (engine) => {
  test('counts calls, errors and waits', async () => {
    const db = await engine.open({ size: 1 });
    const conn = await db.acquire();
    const waiting = db.query('select 1');
    const sample = (name) =>
      Number(new RegExp(`^rowkit_${name}\\S* (\\S+)$`, 'm').exec(db.metrics())[1]);
    expect(['pool_waiting', 'pool_in_use', 'pool_idle'].map(sample)).toEqual([1, 1, 0]);
    await conn.release();
    await waiting;
    await failure(db.query('selec'));
    const names = [
      'queries_total',
      'query_duration_seconds_count',
      'pool_empty_total',
      'pool_wait_seconds_count',
    ];
    expect(names.map(sample)).toEqual([2, 2, 1, 1]);
    expect(db.metrics()).toContain(
      `rowkit_errors_total{engine="${engine.name}",kind="syntax"} 1\n`,
    );
    expect(db.metrics()).toContain(`seconds_bucket{engine="${engine.name}",le="+Inf"} 2\n`);
  });

  test("traces in each caller's own context, without values", async () => {
    const db = await engine.open({ size: 1 });
    const storage = new AsyncLocalStorage();
    const events = [];
    const contexts = [];
    for (const name of ['query', 'acquire', 'transaction']) {
      const asyncEnd = (context) => {
        contexts.push(context);
        events.push(`${storage.getStore()} ${name} ${context.error?.kind ?? 'ok'}`);
      };
      const channel = tracingChannel(`rowkit:${name}`);
      channel.subscribe({ asyncEnd });
      onTestFinished(() => void channel.unsubscribe({ asyncEnd }));
    }
    await Promise.all([
      storage.run('a', () =>
        db.transaction((tx) => tx.row('select cast($1 as text)', ['hunter2'])),
      ),
      storage.run('b', () => failure(db.query('selec'))),
      storage.run('c', () => db.script('select 1')),
    ]);
    await expect
      .poll(() => events.toSorted())
      .toEqual([
        'a acquire ok',
        'a query ok',
        'a transaction ok',
        'b acquire ok',
        'b query syntax',
        'c acquire ok',
        'c query ok',
      ]);
    expect(contexts).toContainEqual({
      engine: engine.name,
      sql: 'select cast($1 as text)',
      command: 'SELECT',
      count: 1,
      changed: 0,
    });
    expect(inspect(contexts, { depth: 9 })).not.toContain('hunter2');
  });

  test('traces the command from the start, and the counts at the end', async () => {
    const db = await openItems(engine);
    const commands = [];
    const counts = [];
    const handlers = {
      start: ({ command }) => commands.push(command),
      asyncEnd: ({ count, changed }) => counts.push([count, changed]),
    };
    tracingChannel('rowkit:query').subscribe(handlers);
    onTestFinished(() => void tracingChannel('rowkit:query').unsubscribe(handlers));
    await db.exec('insert into items (id) values (:a), (:b)', { a: 1, b: 2 });
    await db.query('delete from items where id = 1 returning id');
    await db.load('items', [{ id: 3 }, { id: 4 }]);
    await db.batch(["update items set name = 'a'", 'select 1']);
    for await (const row of db.stream('select * from items')) void row;
    await failure(db.query('select 1; select 2'));
    await expect.poll(() => counts.length).toBe(6);
    expect(commands).toEqual(['INSERT', 'DELETE', 'LOAD', 'BATCH', 'SELECT', undefined]);
    expect(counts).toEqual([
      [0, 2],
      [1, 1],
      [0, 2],
      [1, 3],
      [3, 0],
      [undefined, undefined],
    ]);
  });
});
