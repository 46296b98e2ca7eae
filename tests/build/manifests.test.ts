import { expect, test } from 'vitest';
import { workspaces } from '../../scripts/workspaces.ts';

const manifests = workspaces.map(({ manifest }) => manifest);
const rowkit = manifests.at(-1)!;
const parts = manifests.slice(0, -1);

test('rowkit holds every workspace, at its own version', () => {
  expect(rowkit.bundleDependencies!.toSorted()).toEqual(parts.map(({ name }) => name).sort());
  for (const { name, version } of parts) {
    expect([name, version, rowkit.dependencies![name]]).toEqual([
      name,
      rowkit.version,
      rowkit.version,
    ]);
  }
});

test.each(parts)('rowkit brings what $name needs, as npm will not', (part) => {
  const outside = Object.entries(part.peerDependencies ?? {}).filter(
    ([name]) => !name.startsWith('@rowkit/'),
  );
  expect(part.dependencies).toBeUndefined();
  expect({ ...rowkit.dependencies, ...rowkit.peerDependencies }).toMatchObject(
    Object.fromEntries(outside),
  );
});

test.each(manifests)('$name does not let esbuild drop its set-up', (manifest) => {
  expect(manifest).not.toHaveProperty('sideEffects');
});
