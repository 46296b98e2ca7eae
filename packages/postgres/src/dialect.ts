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
  maxParameters: 65_535,
  savepoints: true,
  serializable: true,
};
