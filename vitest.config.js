import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

/** What every suite's configuration starts from. */
export const base = defineConfig({
  // Tests import the sources, so that a failure points into them.
  resolve: {
    alias: [
      { find: /^rowkit$/, replacement: `${root}src/index.ts` },
      { find: /^rowkit\/(\w+)$/, replacement: `${root}src/$1.ts` },
      { find: /^@rowkit\/core\/driver$/, replacement: `${root}packages/core/src/driver.ts` },
      { find: /^@rowkit\/(\w+)$/, replacement: `${root}packages/$1/src/index.ts` },
    ],
  },
  oxc: { target: 'node20' },
  test: {
    globalSetup: ['tests/support/global-setup.ts'],
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});

/** These have a configuration and a command of their own. */
const OTHER_SUITES = 'tests/{cluster,package,pgbouncer,pgvector,runtimes,sqlite-options}/**';

/** These change a process's environment, clock or modules, so each gets a new one. */
const ISOLATED = [
  'tests/kysely/{kysely-0.29,stock-values}.test.ts',
  'tests/postgres/{binaries,login,tls}.test.ts',
  'tests/sqlite/opening.test.ts',
  'tests/values/zone-*.test.ts',
];

const project = (test) => ({ ...base, root, test: { ...base.test, globalSetup: [], ...test } });

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    projects: [
      project({
        name: 'shared',
        include: ['tests/**/*.test.ts'],
        exclude: [OTHER_SUITES, ...ISOLATED],
        isolate: false,
      }),
      project({ name: 'isolated', include: ISOLATED }),
    ],
  },
});
