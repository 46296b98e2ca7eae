import { fileURLToPath } from 'node:url';
import { base } from '../../vitest.config.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

const shared = { ...base, root: path('../..'), test: { ...base.test, globalSetup: [] } };

/** The conformance tests get a `rowkit` that sets `options`, and SQLite as their one engine. */
function conformance(options) {
  const standIns = {
    name: 'sqlite-stand-ins',
    enforce: 'pre',
    resolveId: (source, importer) =>
      importer?.includes('/conformance/') && source.endsWith('/support/engines.ts')
        ? path('engines.ts')
        : null,
  };
  return {
    ...shared,
    plugins: [standIns],
    resolve: {
      alias: [{ find: /^rowkit$/, replacement: path('rowkit.ts') }, ...base.resolve.alias],
    },
    test: {
      ...shared.test,
      name: Object.keys(options).join(' and '),
      include: ['tests/conformance/*.test.ts'],
      provide: { sqliteOptions: options },
    },
  };
}

const systemCalls = {
  ...shared,
  test: {
    ...shared.test,
    name: 'system calls',
    include: ['tests/sqlite-options/*.test.ts'],
  },
};

export default {
  root: shared.root,
  test: {
    globalSetup: base.test.globalSetup,
    maxWorkers: base.test.maxWorkers,
    // Some conformance tests name their engines, and the options mean nothing to these two.
    testNamePattern: /^(?!.*(duckdb|postgres))/i,
    projects: [conformance({ groupCommit: true }), conformance({ workers: true }), systemCalls],
  },
};
