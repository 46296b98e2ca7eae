import { SingleBar } from 'cli-progress';

/** Shows how far one piece of work has got. */
export interface ProgressBar {
  /** With no `total` it shows the count alone. */
  update(done: number, total?: number): void;
  /** Removes the bar from the terminal. */
  stop(): void;
}

const UNITS = {
  bytes: (count: number) => `${(count / 1e6).toFixed(1)} MB`,
  rows: (count: number) => `${count.toLocaleString('en')} rows`,
};

/** A bar on standard error. It shows nothing unless that is a terminal. */
export function progressBar(label: string, unit: keyof typeof UNITS): ProgressBar {
  let bar: SingleBar | undefined;
  return {
    update(done, total) {
      if (!process.stderr.isTTY) return;
      const values = { label, done: UNITS[unit](done) };
      if (bar) return bar.update(done, values);
      const format = total
        ? '{label} [{bar}] {percentage}%  {done}  {eta_formatted} left'
        : '{label} {done}';
      // It leaves the cursor and line wrapping alone, so that Ctrl-C leaves the terminal as it was.
      bar = new SingleBar({ format, barsize: 24, clearOnComplete: true, linewrap: true });
      bar.start(total || Number.MAX_SAFE_INTEGER, done, values);
    },
    stop: () => bar?.stop(),
  };
}
