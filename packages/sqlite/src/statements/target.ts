import type Database from 'better-sqlite3';
import { codeOf } from '../errors.ts';

/** The table or view that a statement writes to. */
export interface Target {
  /** As the statement has it. */
  readonly name: string;
  readonly isView: boolean;
  readonly hasRowid: boolean;
}

function compiles(database: Database.Database, statement: string): boolean {
  try {
    database.prepare(`explain ${statement}`);
    return true;
  } catch (error) {
    if (codeOf(error)?.startsWith('SQLITE_ERROR')) return false;
    throw error;
  }
}

/**
 * Asks SQLite's compiler, and runs nothing. To read the catalog would start the snapshot of a
 * deferred transaction, whose write could then no longer wait for another one to commit.
 */
export function findTarget(database: Database.Database, name: string): Target {
  const hasRowid = compiles(database, `select _rowid_ from ${name}`);
  const isView = !hasRowid && compiles(database, `drop view ${name}`);
  return { name, isView, hasRowid };
}
