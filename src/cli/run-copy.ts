import { constants } from 'node:os';
import { copy, type CopyOptions, type CopyProgress, type CopyResult } from '../copy.ts';
import { print, printFailure } from './output.ts';
import { progressBar, type ProgressBar } from './progress-bar.ts';

const WORDS = {
  load: { doing: 'loading', done: 'loaded' },
  verify: { doing: 'checking', done: 'checked' },
};

/** Copies, and prints the progress and the result. */
export async function runCopy(
  source: string,
  target: string,
  options: CopyOptions,
  json: boolean,
): Promise<void> {
  const controller = new AbortController();
  // Each is heard once, so that a second Ctrl-C ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => controller.abort(128 + constants.signals[signal]));
  }
  let bar: ProgressBar | undefined;
  function onProgress({ table, phase, rows, total }: CopyProgress): void {
    if (rows === 0) {
      bar?.stop();
      bar = progressBar(`${WORDS[phase].doing} ${table}`, 'rows');
    }
    bar!.update(rows, total);
    if (rows < total) return;
    bar!.stop();
    process.stdout.write(`${WORDS[phase].done} ${table}: ${plural(rows, 'row')}\n`);
  }

  const { signal } = controller;
  try {
    const result = await copy(source, target, { ...options, signal, ...(!json && { onProgress }) });
    print({ json }, result, linesOf(result));
  } catch (error) {
    bar?.stop();
    printFailure(error, { json });
    process.exitCode = signal.aborted ? (signal.reason as number) : 1;
  }
}

function linesOf({ tables, skipped, ddl }: CopyResult): string[] {
  const rows = tables.reduce((sum, table) => sum + table.rows, 0);
  const notes = [
    ...skipped.map(({ kind, name, table, reason }) => {
      const owner = table === undefined || name.startsWith(table) ? '' : ` of ${table}`;
      return `left behind: ${kind} ${name}${owner}: ${reason}`;
    }),
    `${ddl ? 'would copy' : 'copied'} ${plural(tables.length, 'table')} with ${plural(rows, 'row')}`,
  ];
  if (!ddl) return notes;
  // All of it is SQL, so that it can be saved, edited and run.
  return [...ddl.map((sql) => `${sql};`), ...notes.map((note) => note.replace(/^/gm, '-- '))];
}

function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
