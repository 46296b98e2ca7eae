import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';
import type * as Bindings from '@duckdb/node-bindings';

// A bundler would hoist an import, and so make every program need DuckDB. In a CommonJS bundle
// `import.meta.url` is empty, and `require` is there instead.
/* eslint-disable @typescript-eslint/no-require-imports */

/** DuckDB's C API. */
export const duckdb = (
  import.meta.url
    ? createRequire(import.meta.url)('@duckdb/node-bindings')
    : require('@duckdb/node-bindings')
) as typeof Bindings;

/** DuckDB's own JavaScript API, which is loaded only for `conn.native`. */
export function nodeApi(): typeof Api {
  return (
    import.meta.url
      ? createRequire(import.meta.url)('@duckdb/node-api')
      : require('@duckdb/node-api')
  ) as typeof Api;
}
