import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure } from '../support/failure.ts';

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
    expect(contexts).toContainEqual({ engine: engine.name, sql: 'select cast($1 as text)' });
    expect(inspect(contexts, { depth: 9 })).not.toContain('hunter2');
  });
});
