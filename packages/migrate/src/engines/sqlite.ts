import { DbError, sql, t, type Conn, type Queryable } from '@rowkit/core';
import { UNTIMED, type Engine } from './engine.ts';
import { quoted, trackLeftovers } from './leftovers.ts';
import { tryFileLock } from './sqlite-lock.ts';

/** The pragmas that belong to a connection. Those stored in the file are a migration's to change. */
const PRAGMAS = `query_only analysis_limit automatic_index busy_timeout cache_size cell_size_check
  checkpoint_fullfsync count_changes full_column_names fullfsync ignore_check_constraints
  journal_size_limit legacy_alter_table main.locking_mode max_page_count mmap_size read_uncommitted
  recursive_triggers reverse_unordered_selects secure_delete short_column_names synchronous
  temp_store threads trusted_schema wal_autocheckpoint writable_schema`.split(/\s+/);
/** A script with none of these words leaves the session as it is. */
const SESSION_WORDS = /\b(pragma|attach|temp|temporary)\b/i;
const LEFTOVERS = `
  select 'drop ' || type || ' if exists temp.' || ${quoted('name')}
    from sqlite_temp_master where name not glob 'sqlite_*'
  union all select 'detach ' || ${quoted('name')} from pragma_database_list where name <> 'temp'`;

/** Migrations on SQLite. */
export const sqlite: Engine = {
  timestampType: 'timestamp',

  async locate(db, { schema = 'main', name }) {
    const query = sql`select 1 from ${sql.name(schema, 'sqlite_master')}
      where type = 'table' and name = ${name} collate nocase`;
    return { path: [schema, name], exists: (await db.row(query, UNTIMED)) !== null };
  },

  tryLock: ({ conn }) => tryFileLock(conn),

  async guard(conn, script) {
    const touchesSession = SESSION_WORDS.test(script);
    const removeLeftovers = touchesSession ? await trackLeftovers(conn, LEFTOVERS) : undefined;
    const read = (): Promise<string[]> => readSettings(conn, touchesSession);
    const before = await read();
    // With foreign keys on, dropping a table to rebuild it would delete its children's rows.
    await conn.script('pragma foreign_keys = off', UNTIMED);
    return {
      finish: checkForeignKeys,
      async restore() {
        const after = new Set(await read());
        await conn.script(before.filter((setting) => !after.has(setting)).join(';'), UNTIMED);
        await removeLeftovers?.();
      },
    };
  },
};

/** The statements that would give a connection the settings that this one has. */
async function readSettings(conn: Conn, all: boolean): Promise<string[]> {
  const settings: string[] = [];
  for (const name of all ? ['foreign_keys', ...PRAGMAS] : ['foreign_keys']) {
    const row = await conn.row(sql.raw(`pragma ${name}`), UNTIMED);
    if (row) settings.push(`pragma ${name} = ${String(row.value(0))}`);
  }
  if (all) {
    // This pragma cannot be read.
    const exact = await conn.one(t.int, sql`select 'a' not like 'A'`, UNTIMED);
    settings.push(`pragma case_sensitive_like = ${exact}`);
  }
  return settings;
}

async function checkForeignKeys(db: Queryable): Promise<void> {
  const orphan = await db.one(
    { table: t.text, parent: t.text },
    sql`select "table", parent from pragma_foreign_key_check limit 1`,
    UNTIMED,
  );
  if (!orphan) return;
  const message =
    `a foreign key is violated: "${orphan.table}" has a row with no parent in "${orphan.parent}" ` +
    '(foreign keys are off during a migration, so deletes do not cascade)';
  throw new DbError('foreign-key', message, { engine: 'sqlite', table: orphan.table });
}
