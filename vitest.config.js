import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

export default defineConfig({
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
    include: ['tests/**/*.test.ts'],
    exclude: [
      'tests/{cluster,pgvector}/**',
      'tests/pgbouncer/**',
      'tests/package/**',
      'tests/runtimes/**',
      'tests/sqlite-options/**',
    ],
    globalSetup: ['tests/support/global-setup.ts'],
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
