// The released API may only grow, so no expectation here may ever change.
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../support/child.ts';
import { engines } from '../support/engines.ts';
import { projectOptions } from '../types/compile.ts';
import { apiMembers, ENTRIES } from './api-members.ts';
import { useAdapter, useDatabase } from './consumer.ts';

const here = (name: string) => join(root, 'tests/released', name);
const sourceOf = (built: string) =>
  join(root, built.replace('dist', 'src').replace('.d.ts', '.ts'));
const PROGRAMS = [here('consumer.ts'), here('adapter.ts')];

/** One fact for each export, and one for each of its members. */
function facts(lines: string[]) {
  return lines.flatMap((line) => {
    const [entry, kind, name, ...members] = line.split(' ');
    return ['', ...members].map((member) => `${entry} ${kind} ${name} ${member}`);
  });
}

let program: ts.Program;
beforeAll(() => {
  program = ts.createProgram(
    [...Object.values(ENTRIES).map(sourceOf), ...PROGRAMS],
    projectOptions(),
  );
});

test('every released export and member is still there, and optional if it was', () => {
  const lines = Object.entries(ENTRIES).flatMap(([entry, built]) =>
    apiMembers(program, sourceOf(built)).map((line) => `${entry} ${line}`),
  );
  const present = new Set(facts(lines));
  const released = facts(readFileSync(here('data/api.txt'), 'utf8').trim().split(/\r?\n/));
  expect(released.filter((fact) => !present.has(fact))).toEqual([]);
});

test.each(PROGRAMS.map((path) => ({ path, name: basename(path) })))(
  '$name compiles',
  ({ path }) => {
    const found = program.getSemanticDiagnostics(program.getSourceFile(path));
    expect(
      found.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n')),
    ).toEqual([]);
  },
);

test.each(engines)('a program written for the release runs on $name', async (engine) => {
  await useDatabase(await engine.url());
});

test('an adapter written for the release runs', useAdapter);
