import type { Dialect } from '@rowkit/core/driver';

/** How DuckDB reads SQL text. */
export const dialect: Dialect = {
  nameQuotes: '"',
  dollarQuotes: true,
  escapeStrings: true,
  nestedComments: true,
  returnEndsComment: true,
  atMarkers: false,
  markers: 'numbered',
  maxParameters: 65_535,
  savepoints: false,
  serializable: false,
};
