import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Case, Comparison, Sample } from './case.ts';

const WARM_UP_RUNS = 2;

/** A contender's medians. `spread` is the range of the middle half of its times, over their median. */
export interface Standing extends Omit<Sample, 'checksum'> {
  readonly name: string;
  readonly spread: number;
  /** Whether it kept within the case's memory limits, if there are any. */
  readonly holds: boolean | undefined;
}

/** All that was measured for a case. */
export interface Outcome {
  readonly name: string;
  readonly kind: Case['kind'];
  readonly standings: Standing[];
  readonly ratios: (Comparison & { ratio: number; holds: boolean | undefined })[];
}

function answer<T>(child: ChildProcess): Promise<T> {
  return new Promise((resolve, reject) => {
    const died = (): void => reject(new Error('a contender failed; its error is above'));
    child.once('exit', died).once('message', (message) => {
      child.off('exit', died);
      resolve(message as T);
    });
  });
}

function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)]!;
}

function standing(name: string, samples: readonly Sample[], { limits }: Case): Standing {
  const at = (field: 'time' | 'cpu' | 'rss' | 'heap', share = 0.5): number =>
    quantile(
      samples.map((sample) => sample[field]),
      share,
    );
  const [time, cpu, rss, heap] = [at('time'), at('cpu'), at('rss'), at('heap')];
  const holds = limits && rss < (limits.rss ?? Infinity) && heap < (limits.heap ?? Infinity);
  return {
    name,
    time,
    cpu,
    rss,
    heap,
    holds,
    spread: (at('time', 0.75) - at('time', 0.25)) / time,
  };
}

/** Runs each contender in a process of its own, one at a time, in an order that turns each round. */
export async function runCase(work: Case, postgresUrl: string, rounds: number): Promise<Outcome> {
  const root = mkdtempSync(join(tmpdir(), 'rowkit-bench-'));
  const players: { name: string; child: ChildProcess; samples: Sample[] }[] = [];
  const checksums = new Map<string, string>();
  try {
    for (const name of Object.keys(work.contenders)) {
      const place = { postgresUrl, dir: mkdtempSync(join(root, 'contender-')) };
      const child = fork(
        new URL('worker.ts', import.meta.url),
        [JSON.stringify([work.name, name, place])],
        {
          execArgv: [...process.execArgv, '--expose-gc'],
          env: { ...process.env, TZ: 'UTC' },
        },
      );
      players.push({ name, child, samples: [] });
      await answer(child);
    }
    const times = work.brief ? 5 : 1;
    const [first, last] =
      work.kind === 'memory' ? [0, 0] : [-WARM_UP_RUNS * times, rounds * times - 1];
    for (let round = first; round <= last; round++) {
      for (const { name, child, samples } of round % 2 ? players.toReversed() : players) {
        child.send(round === last);
        const sample = await answer<Sample>(child);
        if (round >= 0) samples.push(sample);
        if (sample.checksum !== null) checksums.set(name, sample.checksum);
      }
    }
  } finally {
    const living = players.filter(({ child }) => child.connected);
    await Promise.all(living.map(({ child }) => (child.disconnect(), once(child, 'exit'))));
    rmSync(root, { recursive: true, force: true });
  }
  if (!work.kind && (checksums.size < 2 || new Set(checksums.values()).size > 1)) {
    throw new Error(`${work.name}: the results differ: ${JSON.stringify([...checksums])}`);
  }

  const standings = players.map(({ name, samples }) => standing(name, samples, work));
  const timeOf = (name: string): number => standings.find((each) => each.name === name)!.time;
  const ratios = work.comparisons.map((comparison) => {
    const { ours, peer, atLeast, atMost } = comparison;
    const ratio = timeOf(peer) / timeOf(ours);
    const holds =
      (atLeast ?? atMost) ? ratio >= (atLeast ?? 0) && ratio <= (atMost ?? Infinity) : undefined;
    return { ...comparison, ratio, holds };
  });
  return { name: work.name, kind: work.kind, standings, ratios };
}
