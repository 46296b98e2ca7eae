import { createRequire } from 'node:module';
import { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';

let driver: typeof Database | undefined;

/** Where better-sqlite3 is, for a worker thread, whose code has no file to look from. */
export function driverPath(): string {
  return import.meta.url
    ? createRequire(import.meta.url).resolve('better-sqlite3')
    : require.resolve('better-sqlite3');
}

function driverVersion(): string {
  // A CommonJS bundle has `require`, and no `import.meta`.
  const manifest: unknown = import.meta.url
    ? createRequire(import.meta.url)('better-sqlite3/package.json')
    : // eslint-disable-next-line @typescript-eslint/no-require-imports
      require('better-sqlite3/package.json');
  return (manifest as { version: string }).version;
}

/** Loads better-sqlite3, or says why it cannot run here. */
export async function loadDriver(): Promise<typeof Database> {
  if (driver) return driver;
  try {
    const version = driverVersion();
    const isNode = !process.versions.bun && !process.versions.deno;
    if (!isNode && parseInt(version) < 13) {
      throw new Error(`version ${version} runs only on Node; install better-sqlite3@13`);
    }
    // Loading that one would crash the process.
    if (parseInt(version) >= 13 && parseInt(process.versions.node) < 22) {
      throw new Error(`version ${version} needs Node 22; install better-sqlite3@12`);
    }
    const loaded = (await import('better-sqlite3')).default;
    // Its native part, which may be missing or built for another Node, is loaded on first use.
    new loaded(':memory:').close();
    return (driver = loaded);
  } catch (cause) {
    throw new DbError('config', `cannot load better-sqlite3: ${messageOf(cause)}`, { cause });
  }
}
