// One contender, in a process of its own. It runs once for each message from main.ts.
import type { Place, Sample } from './case.ts';
import { cases } from './cases/index.ts';
import { checksum } from './checksum.ts';

const MEGABYTE = 1024 * 1024;

const [caseName, contender, place] = JSON.parse(process.argv[2]!) as [string, string, Place];
const { contenders, kind } = cases.find(({ name }) => name === caseName)!;
const runner = await contenders[contender]!(place);

async function measure(verify: boolean): Promise<Sample> {
  await runner.reset?.();
  const start = process.memoryUsage();
  const peak = { rss: start.rss, heap: start.heapUsed };
  const look = (): void => {
    const { rss, heapUsed } = process.memoryUsage();
    peak.rss = Math.max(peak.rss, rss);
    peak.heap = Math.max(peak.heap, heapUsed);
  };
  const watch = kind === 'memory' ? setInterval(look, 20) : undefined;
  const cpuBefore = process.cpuUsage();
  const started = performance.now();
  const result = await runner.run();
  const time = performance.now() - started;
  const { user, system } = process.cpuUsage(cpuBefore);
  clearInterval(watch);
  return {
    time,
    cpu: (user + system) / 1000,
    checksum: verify ? checksum(runner.rows ? await runner.rows(result) : result) : null,
    rss: (peak.rss - start.rss) / MEGABYTE,
    heap: peak.heap / MEGABYTE,
  };
}

process.on('message', (verify: boolean) => {
  void measure(verify).then((sample) => process.send!(sample));
});
process.on('disconnect', () => process.exit());
// What the set-up left behind is no part of any run.
gc!();
process.send!('ready');
