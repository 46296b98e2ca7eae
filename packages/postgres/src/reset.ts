import type { SessionReset } from '@rowkit/core/driver';

/** Any function may change a session, which is too often to pay for a new connection. */
export const sessionReset: SessionReset = {
  save: (session, run) => ({
    async restore() {
      await run(session, 'discard all');
      return 'cleared';
    },
  }),
};
