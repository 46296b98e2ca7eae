import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The parts of a package.json that the build and the release read. */
export interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly exports: Record<string, string | { types: string; default: string }>;
  readonly bin?: Record<string, string>;
  readonly dependencies?: Record<string, string>;
  readonly devDependencies?: Record<string, string>;
  readonly peerDependencies?: Record<string, string>;
  readonly bundleDependencies?: string[];
}

/** A package that is published. */
export interface Workspace {
  readonly folder: string;
  readonly manifest: Manifest;
  /** Each name that a program can import, with its built files relative to `folder`. */
  readonly entries: readonly { specifier: string; types: string; code: string }[];
}

/** The checkout. */
export const root = fileURLToPath(new URL('..', import.meta.url));

function read(folder: string): Workspace {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
  const entries = Object.entries(manifest.exports).flatMap(([path, files]) =>
    typeof files === 'string'
      ? []
      : { specifier: manifest.name + path.slice(1), types: files.types, code: files.default },
  );
  return { folder, manifest, entries };
}

/** Every package: core first, which all the others need, and `rowkit` itself last. */
export const workspaces: readonly Workspace[] = [
  ...[...new Set(['core', ...readdirSync(join(root, 'packages')).sort()])].map((name) =>
    join(root, 'packages', name),
  ),
  root,
]
  .filter((folder) => existsSync(join(folder, 'package.json')))
  .map(read);
