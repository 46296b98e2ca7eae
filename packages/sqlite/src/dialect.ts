import type { Dialect } from '@rowkit/core/driver';

export const ENGINE = 'sqlite';

export const dialect: Dialect = {
  nameQuotes: '"`[',
  dollarQuotes: false,
  escapeStrings: false,
  nestedComments: false,
  returnEndsComment: false,
  atMarkers: true,
  bodies: { objects: ['trigger'], opener: ['begin'] },
  markers: 'anonymous',
  maxParameters: 32_766,
  savepoints: true,
  serializable: true,
};
