import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));
const LOAD_TYPESCRIPT = [
  '--import',
  new URL('../../node_modules/tsx/dist/loader.mjs', import.meta.url).href,
];

interface ChildOptions {
  env?: Record<string, string | undefined>;
  cwd?: string;
  /** A command that runs Node, such as a shell that sets a limit first. */
  wrapper?: string[];
  nodeOptions?: string[];
}

/** Starts Node with `args`; `rowkit` resolves to the build. It is killed when the test ends. */
export function startNode(args: string[], options: ChildOptions = {}) {
  const { env, cwd = root, wrapper = [], nodeOptions = [] } = options;
  const [command, ...rest] = [
    ...wrapper,
    process.execPath,
    ...(args[0].endsWith('.ts') ? LOAD_TYPESCRIPT : []),
    ...nodeOptions,
    ...args,
  ];
  const child = spawn(command, rest, {
    cwd,
    env: { ...process.env, TSX_TSCONFIG_PATH: `${root}tsconfig.base.json`, ...env },
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const done = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  const kill = () => (child.kill('SIGKILL'), done);
  onTestFinished(async () => void (await kill()));

  /** Resolves once the process has printed `text`. */
  async function printed(text: string) {
    while (!output.stdout.includes(text)) {
      const ended = await Promise.race([once(child.stdout, 'data').then(() => undefined), done]);
      if (ended && !ended.stdout.includes(text)) throw new Error(`it ended first: ${ended.stderr}`);
    }
  }
  return { child, done, kill, printed };
}

/** Runs the source of an ES module in a process of its own. */
export function startScript(source: string, options?: ChildOptions) {
  return startNode(['--input-type=module', '--eval', source], options);
}
