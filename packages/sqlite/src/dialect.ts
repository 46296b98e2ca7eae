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
  // These read, or change the file.
  statelessPragmas: `application_id auto_vacuum collation_list compile_options data_version
    database_list foreign_key_check foreign_key_list freelist_count function_list incremental_vacuum
    index_info index_list index_xinfo integrity_check module_list optimize page_count pragma_list
    quick_check schema_version shrink_memory table_info table_list table_xinfo user_version
    wal_checkpoint`.split(/\s+/),
  maxParameters: 32_766,
  savepoints: true,
  serializable: true,
};
