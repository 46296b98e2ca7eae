import { readingOf, type SessionReset } from '@rowkit/core/driver';

/** Any function may change a session, which is too often to pay for a new connection. */
export const sessionReset: SessionReset = {
  mayChange(query) {
    const reading = readingOf(query);
    if (reading.session !== 'keeps') return true;
    // An update of this view is another spelling of SET.
    return reading.writes && reading.targets.some(({ parts }) => parts.at(-1) === 'pg_settings');
  },
  save: (session, run) => ({
    async restore() {
      await run(session, 'discard all');
      return 'cleared';
    },
  }),
};
