import { connect, open, type Pool } from '../index.ts';
import { engineOf } from '../target.ts';

/** What a command may do to the database. */
export type Access = 'read' | 'write' | 'create';

/** Opens a pool. Unless `access` is `create`, a missing file is an error. */
export async function openDatabase(target: string, access: Access): Promise<Pool> {
  const engine = engineOf(target);
  // Not readOnly, in which SQLite cannot recover the journal of a run that was killed.
  if (engine === 'sqlite') return open(target, { create: access === 'create' });
  if (engine === 'duckdb' && access !== 'create') {
    const readOnly = { accessMode: 'read-only' } as const;
    if (access === 'read') return open(target, readOnly);
    // This is the one mode in which DuckDB creates no file.
    await (await connect(target, readOnly)).close();
  }
  return open(target);
}
