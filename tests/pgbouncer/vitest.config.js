import { fileURLToPath } from 'node:url';
import { base } from '../../vitest.config.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** The conformance tests that need no session state, which a pooler does not keep. */
const STATELESS = 'appender,errors,markers,results,scripts,streams,transactions';

/** The conformance tests get a `rowkit` that sets `pooler`, and PostgreSQL as their one engine. */
const standIns = {
  name: 'pgbouncer-stand-ins',
  enforce: 'pre',
  resolveId: (source, importer) =>
    importer?.includes('/conformance/') && source.endsWith('/support/engines.ts')
      ? path('engines.ts')
      : null,
};

export default {
  ...base,
  root: path('../..'),
  plugins: [standIns],
  resolve: { alias: [{ find: /^rowkit$/, replacement: path('rowkit.ts') }, ...base.resolve.alias] },
  test: {
    ...base.test,
    include: ['tests/pgbouncer/*.test.ts', `tests/conformance/{${STATELESS}}.test.ts`],
    globalSetup: ['tests/pgbouncer/global-setup.ts'],
  },
};
