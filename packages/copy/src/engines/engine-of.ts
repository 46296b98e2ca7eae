import { DbError } from '@rowkit/core';
import { duckdbReader } from './duckdb/reader.ts';
import { duckdbWriter } from './duckdb/writer.ts';
import type { Engine } from './engine.ts';
import { postgresReader } from './postgres/reader.ts';
import { postgresWriter } from './postgres/writer.ts';
import { sqliteReader } from './sqlite/reader.ts';
import { sqliteWriter } from './sqlite/writer.ts';

const ENGINES = new Map<unknown, Engine>([
  ['sqlite', { title: 'SQLite', dynamic: true, reader: sqliteReader, writer: sqliteWriter }],
  ['duckdb', { title: 'DuckDB', dynamic: false, reader: duckdbReader, writer: duckdbWriter }],
  [
    'postgres',
    { title: 'PostgreSQL', dynamic: false, reader: postgresReader, writer: postgresWriter },
  ],
]);

/** The engine of a pool or a connection. Anything else is a `config` error. */
export function engineOf(db: unknown, role: string): Engine {
  const isHandle = typeof db === 'object' && db !== null && ('acquire' in db || 'begin' in db);
  const engine = isHandle && 'engine' in db && ENGINES.get(db.engine);
  if (engine) return engine;
  const message = `the ${role} must be a pool or a connection of SQLite, DuckDB or PostgreSQL`;
  throw new DbError('config', message);
}
