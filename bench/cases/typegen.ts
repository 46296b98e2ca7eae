// The compiler and the parser are imported late, so that they weigh on no other case.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { t, type Pool } from 'rowkit';
import type { CompilerOptions } from 'typescript';
import { lookUp, type Case, type Place, type Runner } from '../case.ts';
import type { Engine } from '../data.ts';
import { openOn } from './rowkit.ts';

const QUERIES = 2000;
const PER_FILE = 50;
const LOOKUPS = 20_000;
const TABLES = `
  drop table if exists authors; drop table if exists books;
  create table authors (id integer primary key, name text not null, bio text);
  create table books (id integer primary key, author_id integer not null, title text not null);
  insert into authors values (1, 'Ada', null);`;

function text(index: number): string {
  return `select a.id, a.name as name${index}, a.bio, b.title from authors a left join books b on b.author_id = a.id where a.id = :id`;
}

/** A function that runs query number `index`, and uses its result. */
function usage(index: number, byHand: boolean): string {
  const shape = `{ id: t.int, name${index}: t.text, bio: t.text.orNull, title: t.text.orNull }`;
  const call = byHand
    ? `db.all(${shape}, '${text(index)}', { id })`
    : `query('${text(index)}').on(db).all({ id })`;
  return `export async function find${index}(db: Pool, id: number): Promise<string[]> {
    return (await ${call}).map((row) => row.title ?? row.name${index});
  }`;
}

/** Writes a project with `count` queries, and gives its files. */
function writeProject(dir: string, count: number, byHand: boolean): string[] {
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, 'package.json'), '{ "type": "module" }');
  const imports = byHand
    ? "import { t, type Pool } from 'rowkit';"
    : "import type { Pool } from 'rowkit';\nimport { query } from './queries.js';";
  return Array.from({ length: Math.ceil(count / PER_FILE) }, (_, file) => {
    const length = Math.min(PER_FILE, count - file * PER_FILE);
    const functions = Array.from({ length }, (_, i) => usage(file * PER_FILE + i, byHand));
    const path = join(dir, `part-${file}.ts`);
    writeFileSync(path, [imports, ...functions].join('\n'));
    return path;
  });
}

async function generate(db: Pool, dir: string): Promise<string> {
  const { generateTypes, writeModule } = await import('@rowkit/typegen');
  const out = join(dir, 'queries.ts');
  const { source, problems } = await generateTypes(db, { sources: [dir], out });
  if (source === undefined) throw new Error(problems[0]?.message);
  await writeModule(out, source);
  return out;
}

async function generator(engine: Engine, place: Place, count: number): Promise<Runner> {
  const db = await openOn(engine, place, TABLES);
  writeProject(place.dir, count, false);
  return { run: () => generate(db, place.dir) };
}

/** Checks a project against the built declarations, as `tsc --noEmit` does. */
async function compiler(place: Place, byHand: boolean): Promise<Runner> {
  const { default: ts } = await import('typescript');
  const files = writeProject(place.dir, QUERIES, byHand);
  if (!byHand) await generate(await openOn('sqlite', place, TABLES), place.dir);
  const root = fileURLToPath(new URL('../..', import.meta.url));
  const options: CompilerOptions = {
    ...{ strict: true, noEmit: true, skipLibCheck: true, types: ['node'] },
    ...{ module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ESNext, lib: ['lib.esnext.d.ts'] },
    typeRoots: [join(root, 'node_modules/@types')],
    paths: { rowkit: [join(root, 'dist/index.d.ts')] },
  };
  const run = (): unknown[] => {
    const [error] = ts.getPreEmitDiagnostics(ts.createProgram(files, options));
    if (error) throw new Error(ts.flattenDiagnosticMessageText(error.messageText, '\n'));
    return [];
  };
  return { run };
}

async function finder(place: Place, generated: boolean): Promise<Runner> {
  const db = await openOn('sqlite', place, TABLES);
  writeProject(place.dir, 1, false);
  const row = { id: t.int, name0: t.text, bio: t.text.orNull, title: t.text.orNull };
  const prepared = await db.prepare(text(0), { params: { id: t.int }, row });
  if (!generated) return { run: () => lookUp(LOOKUPS, 1, 1, (id) => prepared.one({ id })) };
  const { query } = (await load(await generate(db, place.dir))) as {
    query: (text: string) => { on(db: Pool): typeof prepared };
  };
  const byId = query(text(0));
  return { run: () => lookUp(LOOKUPS, 1, 1, (id) => byId.on(db).one({ id })) };
}

/** Runs a generated module from a folder in which `rowkit` cannot be resolved. */
async function load(path: string): Promise<unknown> {
  const { default: ts } = await import('typescript');
  const source = ts.sys.readFile(path)!.replace('"rowkit"', `"${import.meta.resolve('rowkit')}"`);
  const { outputText } = ts.transpileModule(source, {
    compilerOptions: { module: ts.ModuleKind.ESNext },
  });
  return await import(`data:text/javascript,${encodeURIComponent(outputText)}`);
}

export const typegenCases: Case[] = [
  ...(['postgres', 'duckdb', 'sqlite'] as const).map((engine): Case => {
    const [ours, peer] = [`${QUERIES / 10} queries`, `${QUERIES} queries`];
    return {
      name: `${engine} types: generating`,
      kind: 'scaling',
      contenders: {
        [ours]: (place) => generator(engine, place, QUERIES / 10),
        [peer]: (place) => generator(engine, place, QUERIES),
      },
      comparisons: [{ ours, peer, atMost: 12 }],
    };
  }),
  {
    name: `types: compiling ${QUERIES} queries`,
    contenders: {
      generated: (place) => compiler(place, false),
      'by hand': (place) => compiler(place, true),
    },
    comparisons: [{ ours: 'by hand', peer: 'generated', atMost: 1.3 }],
  },
  {
    name: 'sqlite types: lookups',
    brief: true,
    contenders: {
      generated: (place) => finder(place, true),
      prepared: (place) => finder(place, false),
    },
    comparisons: [{ ours: 'generated', peer: 'prepared', atLeast: 0.95 }],
  },
];
