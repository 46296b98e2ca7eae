import { expect, test } from 'vitest';
import { startNode } from '../support/child.ts';
import { duckdb, sqlite } from '../support/engines.ts';

const seconds = Number(process.env.SOAK_SECONDS ?? 3);

// In a process of its own, where memory can be measured and an unhandled rejection is fatal.
test.each([sqlite, duckdb, { name: 'postgres', url: async () => 'postgres' }])(
  'money is neither made nor lost on $name, whatever fails',
  { timeout: (seconds + 90) * 1000 },
  async (engine) => {
    const args = ['tests/faults/soak-run.ts', await engine.url(), String(seconds)];
    const { code, stdout, stderr } = await startNode(args, { nodeOptions: ['--expose-gc'] }).done;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const { problems, acknowledged, failures, stats, memory } = JSON.parse(stdout);
    if (process.env.SOAK_SECONDS) console.log(engine.name, stdout);
    expect(problems).toEqual([]);
    expect(acknowledged).toBeGreaterThan(0);
    expect(Object.keys(failures)).toEqual(expect.arrayContaining(['timeout', 'cancelled']));
    expect(stats).toMatchObject({ inUse: 0, waiting: 0 });
    expect(memory.heapGrowth).toBeLessThan(20);
    expect(memory.rssGrowth).toBeLessThan(100);
  },
);
