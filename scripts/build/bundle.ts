import { readdirSync, readFileSync } from 'node:fs';
import { dirname, isAbsolute, join, posix } from 'node:path';
import { build, type Plugin } from 'rolldown';
import { root, type Workspace } from '../workspaces.ts';
import { macros } from './macros.ts';

/** What rolldown's code for `await using` imports. It has its own copy to bundle in. */
const HELPERS = '@oxc-project/runtime';

function isPackage(id: string): boolean {
  return !id.startsWith('.') && !isAbsolute(id);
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

/** As a comment that bundlers keep. */
function licenceOf(name: string): string {
  const folder = join(root, 'node_modules', name);
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each))!;
  return `/*! Includes code of ${name}.\n\n${readFileSync(join(folder, file), 'utf8')}*/`;
}

/**
 * A package's code in a few files, by their paths, since Node takes longer to find and link many
 * small modules than to run them. Other packages stay outside, except a workspace's `devDependencies`.
 */
export async function bundle(workspace: Workspace): Promise<Map<string, string>> {
  const { folder, manifest, entries } = workspace;
  const files = [...entries.map(({ code }) => code), ...Object.values(manifest.bin ?? {})];
  const included = folder === root ? [] : Object.keys(manifest.devDependencies ?? {});
  const dir = join(folder, 'dist');
  const { output } = await build({
    cwd: folder,
    input: Object.fromEntries(files.map((file) => [nameOf(file), sourceOf(folder, file)])),
    external: (id) => isPackage(id) && !included.includes(id) && !id.includes(HELPERS),
    plugins: [entriesByName(workspace), macros],
    platform: 'node',
    tsconfig: join(root, 'tsconfig.base.json'),
    transform: { target: 'node20' },
    write: false,
    output: {
      dir,
      sourcemap: true,
      chunkFileNames: 'chunks/[name].js',
      // Otherwise each part that a lazy chunk shares becomes one more file to load at the start.
      ...(folder !== root && { codeSplitting: { groups: [{ name: 'main', tags: ['$initial'] }] } }),
      footer: ({ moduleIds }) =>
        included
          .filter((name) => moduleIds.some((id) => id.includes(join('node_modules', name))))
          .map(licenceOf)
          .join('\n'),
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
