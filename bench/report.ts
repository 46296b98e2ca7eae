import type { Outcome, Standing } from './run-case.ts';

function verdict(holds: boolean | undefined): string {
  if (holds === undefined) return '';
  return holds ? '  ok' : '  SHORT';
}

function figure(value: number, unit: string): string {
  return `${value.toFixed(0).padStart(6)} ${unit}`;
}

/** One case as text. */
export function report({ name, kind, standings, ratios }: Outcome): string {
  const line = ({ name, time, spread, cpu, rss, heap, holds }: Standing): string => {
    const rest =
      kind === 'memory'
        ? `${figure(rss, 'MB more resident')}${figure(heap, 'MB heap')}${verdict(holds)}`
        : `${figure(spread * 100, '% spread')}${figure(cpu, 'ms CPU')}`;
    return `  ${name.padEnd(28)}${figure(time, 'ms')}${rest}`;
  };
  const comparisons = ratios.map(({ ours, peer, ratio, atLeast, atMost, holds }) => {
    const goal = atLeast ? ` (at least ${atLeast})` : atMost ? ` (at most ${atMost})` : '';
    return `  ${ratio.toFixed(2).padStart(6)}×  ${peer} / ${ours}${goal}${verdict(holds)}`;
  });
  return [name, ...standings.map(line), ...comparisons, ''].join('\n');
}
