import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { root, type Workspace } from '../workspaces.ts';

/** The `outDir` of tsconfig.build.json. */
const COMPILED = join(root, 'node_modules/.cache/rowkit');
/** As tsc writes one, after `from` or in `import()`. */
const RELATIVE_IMPORT = /(?:from |import\(?\s*)["'](\.\.?\/[^"']+)\.[jt]s["']/g;

/** Has tsc write the declarations of the sources that have changed. It checks no types. */
export function compileDeclarations(): void {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const args = [tsc, '--build', 'tsconfig.build.json'];
  const { status } = spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

/** The declaration files that a package's exports reach, by their paths in its dist/. */
export function declarationsOf({ folder, entries }: Workspace): Map<string, string> {
  const files = new Map<string, string>();
  const add = (path: string): void => {
    if (files.has(path)) return;
    const name = relative(join(folder, 'dist'), path);
    if (name.startsWith('..')) throw new Error(`${folder} names a type by its path in ${path}`);
    const text = readFileSync(join(COMPILED, relative(root, folder), 'src', name), 'utf8');
    files.set(path, text);
    for (const [, other] of text.matchAll(RELATIVE_IMPORT))
      add(join(dirname(path), `${other}.d.ts`));
  };
  for (const { types } of entries) add(join(folder, types));
  return files;
}
