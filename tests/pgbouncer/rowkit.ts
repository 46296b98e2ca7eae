// Stands in for `rowkit` when the conformance tests run through PgBouncer.
import * as rowkit from '../../src/index.ts';

export * from '../../src/index.ts';

function withPooler(url: string, options?: object) {
  return String(url).startsWith('postgres:') ? { pooler: true, ...options } : options;
}

export const open = (url: string, options?: object) => rowkit.open(url, withPooler(url, options));
export const connect = (url: string, options?: object) =>
  rowkit.connect(url, withPooler(url, options));
