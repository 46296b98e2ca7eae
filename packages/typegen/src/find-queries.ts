import { readFile } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import type { Program } from '@babel/types';
import { findCalls, findExports, parseSource, type Call, type QueryExports } from './find-calls.ts';
import type { Problem } from './problem.ts';
import { SOURCE_ENDING, sourceFiles } from './source-files.ts';

/** A call of `query`, and its file. */
export interface Use extends Call {
  readonly file: string;
}

/** Each query's text, with the places that use it. */
export interface Found {
  readonly queries: ReadonlyMap<string, readonly Use[]>;
  readonly problems: readonly Problem[];
}

/** Finds the calls of the `query` that the module `out` exports, in the files under `paths`. */
export async function findQueries(paths: readonly string[], out: string): Promise<Found> {
  const unparsed = new Map<string, string>();
  for (const file of await sourceFiles(paths)) {
    if (file !== resolve(out)) unparsed.set(file, await readSource(file));
  }
  const parsed = new Map<string, { program: Program; source: string }>();
  const problems: Problem[] = [];
  const exported = new Map<string, readonly string[]>([[moduleName(resolve(out)), ['query']]]);

  // A file may pass `query` on to others, also under a new name.
  for (let grew = true; grew;) {
    grew = false;
    const names = [...new Set([...exported.values()].flat())];
    for (const [file, source] of unparsed) {
      if (!names.some((name) => source.includes(name)) && !/export\s*\*/.test(source)) continue;
      unparsed.delete(file);
      try {
        parsed.set(file, { program: parseSource(file, source), source });
      } catch (error) {
        problems.push(syntaxProblem(file, error));
      }
    }
    for (const [file, { program }] of parsed) {
      const passed = [...new Set(findExports(program, importsOf(file, exported)))];
      if (passed.length <= (exported.get(moduleName(file))?.length ?? 0)) continue;
      exported.set(moduleName(file), passed);
      grew = true;
    }
  }

  const queries = new Map<string, Use[]>();
  for (const [file, { program, source }] of parsed) {
    for (const call of findCalls(program, source, importsOf(file, exported))) {
      const { text, line, column } = call;
      if (text === undefined) {
        const message =
          'query takes a string literal, or a template without ${…}; use markers for values';
        problems.push({ file, line, column, message });
      } else if (!queries.get(text)?.push({ ...call, file }))
        queries.set(text, [{ ...call, file }]);
    }
  }
  return { queries, problems };
}

/** As TypeScript reads a file: in UTF-8, unless it starts with the mark of UTF-16. */
async function readSource(file: string): Promise<string> {
  const bytes = await readFile(file);
  const mark = bytes.length >= 2 ? bytes.readUInt16BE() : 0;
  const encoding = mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

/** The same for `db.ts`, `db.js`, `db` and `db/index.ts`. */
function moduleName(path: string): string {
  return path.replace(SOURCE_ENDING, '').replace(/[\\/]index$/, '');
}

function importsOf(file: string, exported: ReadonlyMap<string, readonly string[]>): QueryExports {
  return (specifier) => {
    if (specifier.startsWith('.')) {
      return exported.get(moduleName(resolve(dirname(file), specifier))) ?? [];
    }
    // Only the build knows where an alias such as `@/db/queries` leads, so its last part decides.
    const last = basename(moduleName(specifier)).replace(/^[#@~$]/, '');
    return [...exported].flatMap(([module, names]) => (basename(module) === last ? names : []));
  };
}

function syntaxProblem(file: string, error: unknown): Problem {
  const { message, loc } = error as Error & { loc?: { line: number; column: number } };
  const { line = 1, column = 0 } = loc ?? {};
  return { file, line, column: column + 1, message: message.replace(/ \(\d+:\d+\)$/, '') };
}
