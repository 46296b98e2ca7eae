import type { Dialect } from '@rowkit/core/driver';

/** How DuckDB reads SQL text. */
export const dialect: Dialect = {
  nameQuotes: '"',
  dollarQuotes: true,
  escapeStrings: true,
  nestedComments: true,
  returnEndsComment: true,
  spaces:
    '\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b\u202f\u205f\u2060\u3000\ufeff',
  statelessPragmas: `table_info storage_info metadata_info show show_tables show_tables_expanded
    show_databases database_list database_size collations functions version platform user_agent
    force_checkpoint`.split(/\s+/),
  atMarkers: false,
  markers: 'numbered',
  maxParameters: 65_535,
  savepoints: false,
  serializable: false,
};
