import { DbError } from '@rowkit/core';
import type { Migration } from '../migration.ts';

/**
 * Makes migrations of SQL scripts, numbered from 1 and with no down. Add new ones at the end.
 *
 * @example
 * await migrator(db, fromScripts(['create table notes (id integer primary key)'])).up();
 */
export function fromScripts(scripts: readonly string[]): Migration[] {
  if (!Array.isArray(scripts)) throw new DbError('config', 'fromScripts takes an array of SQL');
  return Array.from(scripts, (up: string, at) => ({ version: BigInt(at + 1), name: 'script', up }));
}
