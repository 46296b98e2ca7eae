import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import * as prettier from 'prettier';
import ts from 'typescript';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { moduleState } from '../../packages/typegen/src/module-file.ts';
import { engines } from '../support/engines.ts';
import { tempDir } from '../support/temp-dir.ts';
import { projectOptions } from '../types/compile.ts';
import { generateIn, project } from './project.ts';

const PROGRAM = `
import type { Infer, Pool, Timestamp } from 'rowkit';
import { query } from './queries.js';
declare const db: Pool;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

const byId = query(\`select u.*, p.title, (select count(*) from posts) as "n?"
  from users u left join posts p on p.user_id = u.id where u.id = :id\`);
const add = query('insert into users (id, name, seen) values ($1, $2, $3)');
const user = await byId.on(db).exactlyOne({ id: 1 });
type User = {
  id: number; name: string; seen: Timestamp | null; score: bigint | null; price: string | null;
  title: string | null; n: number | null;
};
export const same: [Same<typeof user, User>, Same<Infer<typeof byId.row>, User>] = [true, true]; // exact
await add.on(db).exec([1n, 'Ada', new Date()]);
await add.on(db).exec([2, 'Grace', null]);
await query('select 1 as n').on(db).all();

export const score = user.score; // dropped
export const wrong = user.nmae; // column
export const length = user.title.length; // null
await byId.on(db).all({ id: 'one' }); // type
await byId.on(db).all({ di: 1 }); // name
await byId.on(db).all(); // none
await add.on(db).exec([1, 'Ada']); // few
await add.on(db).exec([1, null, null]); // required
await query('select 1 as n').on(db).all([1]); // extra
`;
const WRONG = ['column', 'null', 'type', 'name', 'none', 'few', 'required', 'extra'];

test('mistakes fail to compile, and the module passes tsc, ESLint and prettier', async () => {
  const sources: string[] = [];
  const written = async (db: Parameters<typeof generateIn>[0]) => {
    const dir = project({ 'app.mts': PROGRAM, 'package.json': '{ "type": "module" }' });
    const { source, problems } = await generateIn(db, dir);
    expect(problems).toEqual([]);
    sources.push(source!);
    writeFileSync(join(dir, 'queries.ts'), source!);
    writeFileSync(join(dir, 'app.mts'), `${PROGRAM}query('select 2'); // new\n`);
    return dir;
  };
  const folders = [];
  for (const engine of engines) {
    const db = await engine.open();
    await db.script(`
      create table users (id integer primary key, name text not null, seen timestamp, score bigint, price decimal(8, 2));
      create table posts (user_id integer not null, title text not null)`);
    const before = await written(db);
    await db.exec('alter table users drop column score');
    folders.push({ before, after: await written(db) });
  }

  const apps = folders.flatMap(Object.values).map((dir) => join(dir, 'app.mts'));
  const options = { ...projectOptions(), noUnusedLocals: true, declaration: true };
  const program = ts.createProgram(apps, options);
  const errors = (path: string) => {
    const file = program.getSourceFile(path)!;
    return program.getSemanticDiagnostics(file).map(({ start, messageText }) => {
      const line = file.text.slice(start).split('\n')[0];
      return [line.split('// ')[1] ?? line, ts.flattenDiagnosticMessageText(messageText, '\n')];
    });
  };
  for (const { before, after } of folders) {
    expect(errors(join(before, 'queries.ts'))).toEqual([]);
    const found = errors(join(before, 'app.mts'));
    expect(found.map(([name]) => name)).toEqual([...WRONG, 'new']);
    expect(found.at(-1)![1]).toContain('run `rowkit types`');
    const later = errors(join(after, 'app.mts')).map(([name]) => name);
    expect(later).toEqual(['exact', 'exact', 'dropped', ...WRONG, 'new']);
  }

  const eslint = new ESLint({ overrideConfigFile: true, overrideConfig: tseslint.configs.strict });
  const [source] = sources;
  expect((await eslint.lintText(source, { filePath: 'queries.ts' }))[0].messages).toEqual([]);
  const format = (style: object) => prettier.format(source, { parser: 'typescript', ...style });
  for (const style of [{}, { singleQuote: true, useTabs: true, printWidth: 40 }]) {
    expect(await format(style)).toBe(source);
  }
  const restyled = join(tempDir(), 'queries.ts');
  writeFileSync(restyled, await format({ semi: false }));
  expect(await moduleState(restyled, source)).toBe('fresh');
});
