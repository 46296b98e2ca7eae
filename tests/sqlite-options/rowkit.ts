// Stands in for `rowkit` when the conformance tests run under one of SQLite's options.
import { inject } from 'vitest';
import * as rowkit from '../../src/index.ts';

export * from '../../src/index.ts';

declare module 'vitest' {
  interface ProvidedContext {
    sqliteOptions: { groupCommit?: boolean; workers?: boolean };
  }
}

function withOptions(url: string, options?: object) {
  if (!String(url).startsWith('sqlite:')) return options;
  // A database in memory has no log to sync.
  const inMemory = String(url).endsWith(':memory:');
  return { ...inject('sqliteOptions'), ...(inMemory && { groupCommit: false }), ...options };
}

export const open = (url: string, options?: object) => rowkit.open(url, withOptions(url, options));
export const connect = (url: string, options?: object) =>
  rowkit.connect(url, withOptions(url, options));
