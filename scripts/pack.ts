// Packs every package into a folder, by default release/. It prints the tarballs' paths, in an
// order in which they can be published.
import { execSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { root, workspaces } from './workspaces.ts';

const versions = new Set(workspaces.map(({ manifest }) => manifest.version));
if (versions.size > 1) {
  console.error(
    `The packages are released together, but have versions ${[...versions].join(', ')}.`,
  );
  process.exit(1);
}

const destination = resolve(process.argv[2] ?? join(root, 'release'));
mkdirSync(destination, { recursive: true });
const report = execSync('npm pack --workspaces --include-workspace-root --ignore-scripts --json', {
  cwd: root,
  env: { ...process.env, npm_config_pack_destination: destination },
  encoding: 'utf8',
  maxBuffer: Infinity,
  stdio: ['ignore', 'pipe', 'inherit'],
});
const tarballs = JSON.parse(report) as { name: string; filename: string }[];
for (const { manifest } of workspaces) {
  console.log(join(destination, tarballs.find(({ name }) => name === manifest.name)!.filename));
}
