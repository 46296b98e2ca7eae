import { join } from 'node:path';
import { build as esbuild } from 'esbuild';
import { build as vite } from 'vite';

/** The recipes of docs/shipping.md. */
export const EXTERNAL = [
  'better-sqlite3',
  '@duckdb/node-api',
  '@duckdb/node-bindings',
  'pg-listen',
];
const REQUIRE =
  "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);";

/** Bundles a program into `folder`, and gives the file to run. */
type Bundle = (program: string, folder: string, external?: string[]) => Promise<string>;

function withEsbuild(format: 'esm' | 'cjs', minify: boolean): Bundle {
  return async (program, folder, external = EXTERNAL) => {
    const outfile = join(folder, format === 'esm' ? 'main.mjs' : 'main.cjs');
    const { warnings } = await esbuild({
      entryPoints: [program],
      outfile,
      bundle: true,
      platform: 'node',
      format,
      minify,
      external,
      banner: format === 'esm' ? { js: REQUIRE } : {},
    });
    if (warnings.length > 0) throw new Error(warnings[0].text);
    return outfile;
  };
}

const withVite: Bundle = async (program, folder, external = EXTERNAL) => {
  await vite({
    root: join(program, '..'),
    configFile: false,
    logLevel: 'warn',
    mode: 'production',
    ssr: { noExternal: true, external },
    build: {
      ssr: program,
      outDir: folder,
      emptyOutDir: false,
      rollupOptions: { output: { entryFileNames: 'main.mjs' } },
    },
  });
  return join(folder, 'main.mjs');
};

export const bundlers = [
  { bundler: 'esbuild as ESM', bundle: withEsbuild('esm', false) },
  { bundler: 'esbuild as minified ESM', bundle: withEsbuild('esm', true) },
  { bundler: 'esbuild as CJS', bundle: withEsbuild('cjs', false) },
  { bundler: 'esbuild as minified CJS', bundle: withEsbuild('cjs', true) },
  { bundler: "Vite's server build", bundle: withVite },
];
