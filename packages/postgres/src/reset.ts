import type { SessionReset } from '@rowkit/core/driver';

/** All that `DISCARD ALL` does, except to drop the prepared statements, which are rowkit's cache. */
const DISCARD = [
  'set session authorization default',
  'reset role',
  'reset all',
  'close all',
  'unlisten *',
  'select pg_catalog.pg_advisory_unlock_all()',
  'discard temp',
  'discard sequences',
];
const CALLERS_STATEMENTS = 'select name from pg_catalog.pg_prepared_statements where from_sql';

/** Any function may change a session, so it is cleared in one flight, and not replaced. */
export const sessionReset: SessionReset = {
  save: (session, run) => ({
    async restore() {
      const runs = [...DISCARD, CALLERS_STATEMENTS].map((sql) => run(session, sql));
      const prepared = (await Promise.all(runs)).at(-1)!;
      return prepared.length === 0 ? 'cleared' : 'spoilt';
    },
  }),
};
