import type { Dialect } from '@rowkit/core/driver';

/** How PostgreSQL reads SQL text. */
export const dialect: Dialect = {
  nameQuotes: '"',
  dollarQuotes: true,
  escapeStrings: true,
  nestedComments: true,
  returnEndsComment: true,
  atMarkers: false,
  bodies: { objects: ['function', 'procedure'], opener: ['begin', 'atomic'] },
  markers: 'numbered',
  sessionFunctions: [
    'set_config',
    'pg_advisory_lock',
    'pg_advisory_lock_shared',
    'pg_try_advisory_lock',
    'pg_try_advisory_lock_shared',
  ],
  maxParameters: 65_535,
  savepoints: true,
  serializable: true,
};
