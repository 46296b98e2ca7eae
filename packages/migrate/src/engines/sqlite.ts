import { DbError, sql, t, type Conn, type Queryable } from '@rowkit/core';
import { Relation, UNTIMED, type Engine } from './engine.ts';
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

interface Native {
  unsafeMode(on: boolean): unknown;
}

/** Migrations on SQLite. */
export const sqlite: Engine = {
  timestampType: 'timestamp',
  outsideTransaction: /^vacuum( |$)/,

  async locate(db, { schema = 'main', name }) {
    const query = sql`select 1 from ${sql.name(schema, 'sqlite_master')}
      where type = 'table' and name = ${name} collate nocase`;
    return { path: [schema, name], exists: (await db.row(query, UNTIMED)) !== null };
  },

  async find(db, schema = 'main', names) {
    const attached = sql`select 1 from pragma_database_list where name = ${schema} collate nocase`;
    if (!(await db.row(attached, UNTIMED))) return [];
    const query = sql`select json_array(${schema}, m.name) as path,
        (select json_group_array(name) from pragma_table_info(m.name, ${schema})) as columns
      from ${sql.name(schema, 'sqlite_master')} m
      where type in ('table', 'index') and m.name collate nocase in (${sql.list(names)})`;
    return db.all(Relation, query, UNTIMED);
  },

  indexOn: ([schema = '', table = ''], name) =>
    sql`${sql.name(schema, name)} on ${sql.name(table)}`,

  tryLock: ({ conn }) => tryFileLock(conn),

  async guard(conn, script) {
    const touchesSession = script === undefined || SESSION_WORDS.test(script);
    const removeLeftovers = touchesSession ? await trackLeftovers(conn, LEFTOVERS) : undefined;
    const read = (): Promise<string[]> => readSettings(conn, touchesSession);
    const before = await read();
    // With foreign keys on, dropping a table to rebuild it would delete its children's rows.
    await conn.script('pragma foreign_keys = off', UNTIMED);
    let unlocked: Native | undefined;
    return {
      // The one known reason is to turn foreign keys off, which they already are.
      mayStepOut: /\bforeign_keys\b/i.test(script ?? ''),
      // A dump makes a virtual table by writing to the schema, which better-sqlite3 forbids.
      before(_, { reading }) {
        if (reading.pragma?.name !== 'writable_schema') return;
        unlocked = (conn as Conn & { native: Native }).native;
        unlocked.unsafeMode(true);
      },
      // A dump gives back the rows that there were, also those that had no parent.
      ...(script !== undefined && { finish: checkForeignKeys }),
      async restore() {
        if (unlocked) {
          unlocked.unsafeMode(false);
          await conn.script('pragma writable_schema = reset', UNTIMED);
        }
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
