import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { DbError, open, t, type Pool } from 'rowkit';
import { expect, test } from 'vitest';
import { eventually } from '../postgres/backends.ts';
import { engines, openPool } from '../support/engines.ts';
import { callsFor, LEFT, ROWS, schemaFor, type Call } from './stopped-calls.ts';

const seed = Number(process.env.STOPPING_SEED ?? 1);
/** How often each call is stopped in each way. */
const moments = Number(process.env.STOPPING_MOMENTS ?? 1);

const STOPS = ['timeout', 'signal', 'leaving', 'closing the pool', 'a killed backend'] as const;
type Stop = (typeof STOPS)[number];

/** The kinds of error that each way of stopping may cause. */
const KINDS: Record<Stop | 'nothing', string[]> = {
  nothing: [],
  timeout: ['timeout'],
  signal: ['cancelled'],
  leaving: [],
  'closing the pool': ['cancelled', 'closed'],
  'a killed backend': ['connection'],
};

test.each(engines)(
  'a call on $name that is stopped at any moment reports what it stored',
  { timeout: 60_000 * moments },
  async (engine) => {
    const url = await engine.url();
    const remote = engine.name === 'postgres';
    const applicationName = randomUUID();
    const backends = `from pg_stat_activity where application_name = '${applicationName}'`;
    const options = { size: 1, onWarning() {}, ...(remote && { applicationName }) };
    const reopen = () => open(url, options) as Promise<Pool>;
    const observer = await openPool(url);
    await observer.script(schemaFor(engine));
    let db = await reopen();

    const reports: { what: string; allowed: number[]; rejected: boolean }[] = [];

    /** Runs a call, stops it after `wait` ms, and notes how many rows its answer allows. */
    async function trial(call: Call, stop: Stop | 'nothing', wait: number) {
      const id = reports.length;
      const abort = new AbortController();
      const leaveAt = stop === 'leaving' ? performance.now() + wait : Infinity;
      const stopping = delay(wait).then(async () => {
        if (stop === 'signal') abort.abort();
        if (stop === 'closing the pool') await db.close({ timeout: 0 });
        if (stop === 'a killed backend')
          await observer.exec(`select pg_terminate_backend(pid) ${backends}`);
      });
      const callOptions = { timeout: { timeout: wait }, signal: { signal: abort.signal } }[
        stop as string
      ];
      const leaves = () => performance.now() >= leaveAt;
      let what = `${call.name}, stopped by ${stop} after ${wait.toFixed(1)} ms`;
      try {
        const count = await call.run(db, { id, options: callOptions ?? {}, leaves });
        expect(count ?? ROWS, what).toBe(ROWS);
        // A stream that is left need not finish a function that only its text does not show to write.
        const mayUndo = stop === 'leaving' && call.name === 'stream, function';
        reports.push({ what, allowed: mayUndo ? [0, ROWS] : [ROWS], rejected: false });
      } catch (error) {
        if (error !== LEFT && !(error instanceof DbError)) throw error;
        const { kind, outcomeUnknown, message, cause } = error as DbError;
        what += `: ${kind} (${message})`;
        // A later call on what was stopped names that as its cause.
        const kinds = [kind, (cause as DbError | undefined)?.kind];
        const expected =
          error === LEFT || KINDS[stop].some((wanted) => kinds.includes(wanted as never));
        expect.soft(expected, what).toBe(true);
        const allowed = outcomeUnknown ? [0, ROWS, ...(call.inHalves ? [ROWS / 2] : [])] : [0];
        reports.push({ what, allowed, rejected: true });
      }
      await stopping;
      if (stop === 'closing the pool') db = await reopen();
      if (stop === 'a killed backend') {
        // A backend dies a moment after it is told to, and must not take the next trial with it.
        await db.close({ timeout: 0 });
        db = await reopen();
      }
      expect(await db.one(t.int, 'select 1'), what).toBe(1);
      expect(db.stats(), what).toMatchObject({ inUse: 0, waiting: 0 });
    }

    const calls = callsFor(engine);
    const numRuns = calls.length * STOPS.length * moments;
    const fractions = fc.sample(fc.noBias(fc.integer({ min: 1, max: 1100 })), { seed, numRuns });
    try {
      for (const call of calls) {
        const started = performance.now();
        await trial(call, 'nothing', 0);
        const duration = performance.now() - started;
        for (const stop of STOPS) {
          if ((stop === 'leaving' && !call.leavable) || (stop === 'a killed backend' && !remote))
            continue;
          for (let i = 0; i < moments; i++)
            await trial(call, stop, (duration * fractions.pop()!) / 1000);
        }
      }
    } finally {
      await db.close({ timeout: 0 });
    }

    // A backend that was given up could still commit.
    if (remote)
      await eventually(async () =>
        expect(await observer.one(t.int, `select count(*) ${backends}`)).toBe(0),
      );
    const counts = await observer.all(
      { trial: t.int, n: t.int },
      'select trial, count(*) as n from marks group by trial',
    );
    const stored = new Map(counts.map(({ trial, n }) => [trial, n]));
    const untrue = reports.flatMap(({ what, allowed }, id) => {
      const rows = stored.get(id) ?? 0;
      return allowed.includes(rows) ? [] : [`${what}; ${rows} rows are stored`];
    });
    expect(untrue).toEqual([]);
    expect(reports.some(({ rejected }) => rejected)).toBe(true);
  },
);
