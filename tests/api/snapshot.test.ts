// After a deliberate change to the API: npx vitest run tests/api --update
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../support/child.ts';
import { describeEntries } from './declarations.ts';

const folders = [
  ...readdirSync(join(root, 'packages'))
    .sort()
    .map((name) => `packages/${name}`),
  '.',
];

const entries = folders.flatMap((folder) => {
  const { name, exports } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
  return Object.entries<{ types?: string }>(exports).flatMap(([subpath, { types }]) => {
    const source = types?.replace('dist', 'src').replace('.d.ts', '.ts');
    return source ? [{ name: name + subpath.slice(1), source: join(root, folder, source) }] : [];
  });
});

let descriptions: string[];
beforeAll(() => {
  descriptions = describeEntries(entries.map(({ source }) => source));
});

test.each(entries)('$name is as its snapshot says', async (entry) => {
  const file = `snapshots/${entry.name.replaceAll('/', '.').replace('@', 'scoped.')}.txt`;
  await expect(descriptions[entries.indexOf(entry)]).toMatchFileSnapshot(file);
});
