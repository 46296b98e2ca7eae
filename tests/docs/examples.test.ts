import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../support/child.ts';
import { compile } from '../types/compile.ts';

const BLOCK = /^[ >]*```(?:ts|typescript)\b.*\r?\n([^]*?)^[ >]*```/gm;
const inside = (folder: string) =>
  readdirSync(join(root, folder)).map((name) => `${folder}/${name}`);

const pages = [
  ...['.', ...inside('packages')].map((folder) => `${folder}/README.md`),
  ...inside('docs').filter((path) => path.endsWith('.md')),
].filter((path) => existsSync(join(root, path)));

const examples = pages.flatMap((page) => {
  const text = readFileSync(join(root, page), 'utf8');
  return [...text.matchAll(BLOCK)].map(({ 1: source, index }) => {
    return { place: `${page}:${text.slice(0, index).split('\n').length}`, source };
  });
});

let messages: (source: string) => string[];
beforeAll(() => {
  messages = compile(examples.map(({ source }) => source));
});

test.each(examples)('the example at $place type-checks', ({ source }) => {
  expect(messages(source)).toEqual([]);
});
