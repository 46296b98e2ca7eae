import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { Case, Runner } from '../case.ts';

/** Times the import alone, in a new Node that has already started. */
function importing(specifier: string): () => Runner {
  const source = `
    process.once('message', async () => {
      await import('${specifier}');
      process.send('imported', () => process.exit());
    });
    process.send('started');`;
  let child: ChildProcess | undefined;
  return () => ({
    async reset() {
      child = spawn(process.execPath, ['--input-type=module', '--eval', source], {
        cwd: new URL('../..', import.meta.url),
        stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      });
      child.once('exit', (code) => code && process.exit(code));
      await once(child, 'message');
    },
    async run() {
      child!.send('go');
      const [answer] = (await once(child!, 'message')) as [string];
      return [{ answer }];
    },
  });
}

export const startUpCases: readonly Case[] = [
  {
    name: 'start-up: importing the package',
    brief: true,
    contenders: Object.fromEntries(
      ['rowkit/postgres', 'pg', 'postgres'].map((name) => [name, importing(name)]),
    ),
    comparisons: [
      { ours: 'pg', peer: 'rowkit/postgres', atMost: 1.7 },
      { ours: 'postgres', peer: 'rowkit/postgres' },
    ],
  },
];
