import { DbError, type Conn, type Pool } from '@rowkit/core';
import { ENGINE_NAMES, type EngineName } from '../migration.ts';
import { duckdb } from './duckdb.ts';
import type { Engine } from './engine.ts';
import { postgres } from './postgres.ts';
import { sqlite } from './sqlite.ts';

/** Each engine, by its name. */
export const ENGINES: Record<EngineName, Engine> = { sqlite, duckdb, postgres };

/** The engine of what the function `caller` was given, which must be a pool or a connection. */
export function engineNameOf(db: Pool | Conn, caller: string): EngineName {
  if (typeof db !== 'object' || db === null || !('acquire' in db || 'begin' in db)) {
    throw new DbError('config', `${caller} takes a pool or a connection, as from await open(…)`);
  }
  const name = ENGINE_NAMES.find((known) => known === db.engine);
  if (name) return name;
  throw new DbError('unsupported', `${caller} works on ${ENGINE_NAMES.join(', ')} only`);
}
