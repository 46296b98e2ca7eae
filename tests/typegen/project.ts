import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { generateTypes } from '@rowkit/typegen';
import * as rowkit from 'rowkit';
import ts from 'typescript';
import { expect } from 'vitest';
import { tempDir } from '../support/temp-dir.ts';

/** A new folder with these files in it. */
export function project(files: Record<string, string | Uint8Array>) {
  const dir = tempDir();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), content);
  }
  return dir;
}

/** A source file that uses each of `texts`. */
export function using(...texts: string[]) {
  const calls = texts.map((text) => `query(${JSON.stringify(text)});\n`);
  return `import { query } from './queries.js';\n${calls.join('')}`;
}

/** Generates the types for a project whose module is `queries.ts`. */
export function generateIn(db: rowkit.Queryable, dir: string, options?: object) {
  return generateTypes(db, { sources: [dir], out: join(dir, 'queries.ts'), ...options });
}

/** The source of the module for `texts`. */
export async function moduleFor(db: rowkit.Queryable, texts: string[], options?: object) {
  const { source, problems } = await generateIn(
    db,
    project({ 'app.ts': using(...texts) }),
    options,
  );
  expect(problems).toEqual([]);
  return source!;
}

/** Runs a generated module, and gives its `query`. */
export function load(source: string) {
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const exports = {} as { query(text: string): rowkit.TypedQuery<never, rowkit.Shape> };
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  new Function('exports', 'require', outputText)(exports, () => rowkit);
  return exports.query;
}
