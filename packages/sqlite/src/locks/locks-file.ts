import type { Query } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';

interface Instruction {
  opcode: string;
  p1: number;
  p2: number;
}

const MAIN = 0;

function takesWriteLock({ opcode, p1: schema, p2 }: Instruction): boolean {
  // p2 is the mode of a transaction or a checkpoint, and the file of VACUUM INTO.
  if (opcode === 'Transaction') return schema === MAIN && p2 !== 0;
  if (opcode === 'Vacuum') return schema === MAIN && p2 === 0;
  return opcode === 'Checkpoint' && p2 !== 0;
}

/**
 * Whether SQLite's program for a statement takes the main file's write lock, which a write to a
 * temporary or attached table does not. Only the order of waiting rests on this: SQLite does the locking.
 */
export function locksFile(database: Database.Database, { text, markers }: Query): boolean {
  try {
    return database
      .prepare<[null[]], Instruction>(`explain ${text}`)
      .safeIntegers(false)
      .all(markers.map(() => null))
      .some(takesWriteLock);
  } catch {
    // The statement itself will report it.
    return true;
  }
}
