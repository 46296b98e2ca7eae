// Builds every package into its dist/.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { workspaces } from '../workspaces.ts';
import { bundle } from './bundle.ts';
import { compileDeclarations, declarationsOf } from './declarations.ts';

/** Has `dist` hold just `files`. What is unchanged is left alone, since a test may be reading it. */
function synchronize(dist: string, files: Map<string, string>): void {
  for (const [path, text] of files) {
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  for (const name of readdirSync(dist, { recursive: true, encoding: 'utf8' })) {
    const path = join(dist, name);
    if (/\.(js|map|ts)$/.test(name) && !files.has(path)) rmSync(path);
  }
}

compileDeclarations();
for (const workspace of workspaces) {
  const files = new Map([...(await bundle(workspace)), ...declarationsOf(workspace)]);
  synchronize(join(workspace.folder, 'dist'), files);
}
