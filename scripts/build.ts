// Builds every package into its dist/: declarations by tsc, and the code as a few bundled files,
// since Node takes longer to find and link many small modules than to run them.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, posix } from 'node:path';
import { build, type Plugin } from 'rolldown';
import { root, workspaces, type Workspace } from './workspaces.ts';

function writeDeclarations(): void {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  // tsc trusts its own record of the last build, and would not see that dist/ has been removed.
  const isWhole = workspaces.every(({ folder, entries }) =>
    entries.every(({ types }) => existsSync(join(folder, types))),
  );
  const flags = ['--emitDeclarationOnly', '--noCheck', ...(isWhole ? [] : ['--force'])];
  const { status } = spawnSync(process.execPath, [tsc, '-b', 'tsconfig.build.json', ...flags], {
    cwd: root,
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

/** `cli/main`, for `./dist/cli/main.js`. */
function nameOf(built: string): string {
  return posix.relative('dist', built).replace(/\.js$/, '');
}

function sourceOf(folder: string, built: string): string {
  return join(folder, 'src', `${nameOf(built)}.ts`);
}

/**
 * Has the command import `rowkit/migrate` by that name. Bundled with it, the entry's `export *`
 * would be rebuilt at run time, and no program's bundler could see through that.
 */
function entriesByName({ folder, entries }: Workspace): Plugin {
  const names = new Map(entries.map(({ code, specifier }) => [sourceOf(folder, code), specifier]));
  return {
    name: 'entries-by-name',
    resolveId(path, importer) {
      const id = importer && names.get(join(dirname(importer), path));
      return id ? { id, external: true } : null;
    },
  };
}

/** The contents of each file by its path. Other packages stay outside, so there is one core. */
async function bundle(workspace: Workspace): Promise<Map<string, string>> {
  const { folder, manifest, entries } = workspace;
  const files = [...entries.map(({ code }) => code), ...Object.values(manifest.bin ?? {})];
  const dir = join(folder, 'dist');
  const { output } = await build({
    cwd: folder,
    input: Object.fromEntries(files.map((file) => [nameOf(file), sourceOf(folder, file)])),
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    plugins: [entriesByName(workspace)],
    platform: 'node',
    tsconfig: join(root, 'tsconfig.base.json'),
    transform: { target: 'node20' },
    write: false,
    output: {
      dir,
      sourcemap: true,
      chunkFileNames: 'chunks/[name].js',
      comments: { jsdoc: false },
      minifyInternalExports: false,
      // Its stand-in reads import.meta.url at once, which a program's CommonJS bundle lacks.
      polyfillRequire: false,
    },
  });
  return new Map(
    output.map((file) => [
      join(dir, file.fileName),
      file.type === 'chunk' ? file.code : String(file.source),
    ]),
  );
}

/** Leaves alone what has not changed, since a running test may be reading it. */
function write(files: Map<string, string>): void {
  for (const [path, text] of files) {
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
}

/** What an earlier build made from sources that are gone must not be packed. */
function removeStale(folder: string, files: Map<string, string>): void {
  for (const name of readdirSync(join(folder, 'dist'), { recursive: true, encoding: 'utf8' })) {
    const path = join(folder, 'dist', name);
    const isStale = name.endsWith('.d.ts')
      ? !existsSync(join(folder, 'src', name.replace(/\.d\.ts$/, '.ts')))
      : /\.(js|map)$/.test(name) && !files.has(path);
    if (isStale) rmSync(path);
  }
}

writeDeclarations();
for (const workspace of workspaces) {
  const files = await bundle(workspace);
  write(files);
  removeStale(workspace.folder, files);
}
