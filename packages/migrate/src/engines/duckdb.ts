import { DbError, sql, t, type Conn } from '@rowkit/core';
import { UNTIMED, type Engine } from './engine.ts';
import { quoted, trackLeftovers } from './leftovers.ts';

const Setting = { name: t.text, value: t.text.orNull, scope: t.text };
/** A script with none of these words leaves the session as it is. */
const SESSION_WORDS = /\b(set|reset|use|pragma|call|attach|temp|temporary|import)\b/i;
const LEFTOVERS = `
  select 'drop view if exists temp.main.' || ${quoted('view_name')}
    from duckdb_views() where temporary and not internal
  union all select 'drop table if exists temp.main.' || ${quoted('table_name')}
    from duckdb_tables() where temporary
  union all select 'drop sequence if exists temp.main.' || ${quoted('sequence_name')}
    from duckdb_sequences() where temporary
  union all select 'reset variable ' || ${quoted('name')} from duckdb_variables()
  union all select 'detach ' || ${quoted('database_name')} from duckdb_databases()`;

/** One process at a time can write to a DuckDB file, so a lock within the process is enough. */
const lockedFiles = new Set<string>();

/** Migrations on DuckDB. */
export const duckdb: Engine = {
  timestampType: 'timestamptz',

  async locate(db, { schema, name }) {
    const [found] = await db.all(
      { catalog: t.text, home: t.text, present: t.bool },
      sql`select current_database() as catalog, home, exists (
            from duckdb_tables() where database_name = current_database()
            and lower(schema_name) = lower(home) and lower(table_name) = lower(${name})
          ) as present
          from (select coalesce(${schema ?? null}::text, current_schema()) as home)`,
      UNTIMED,
    );
    if (!found) throw new DbError('other', 'DuckDB named no current database');
    return { path: [found.catalog, found.home, name], exists: found.present };
  },

  async tryLock({ conn }) {
    const query = sql`select path from duckdb_databases() where database_name = current_database()`;
    const file = await conn.one(t.text.orNull, query, UNTIMED);
    if (!file) return { release: async () => {} };
    if (lockedFiles.has(file)) return undefined;
    lockedFiles.add(file);
    return { release: async () => void lockedFiles.delete(file) };
  },

  async guard(conn, script) {
    if (!SESSION_WORDS.test(script)) return { restore: async () => {} };
    const restoreSettings = await trackSettings(conn);
    const removeLeftovers = await trackLeftovers(conn, LEFTOVERS);
    return { restore: () => restoreSettings().then(removeLeftovers) };
  },
};

/** Most settings belong to the whole database, so a connection of its own would not contain them. */
async function trackSettings(conn: Conn): Promise<() => Promise<void>> {
  const all = sql`select name, value, scope from duckdb_settings()`;
  const read = async (): Promise<Map<string, string | null>> =>
    new Map((await conn.all(Setting, all, UNTIMED)).map(({ name, value }) => [name, value]));
  const before = await conn.all(Setting, all, UNTIMED);

  return async () => {
    let now = await read();
    for (const { name, value, scope } of before) {
      const target = sql`${sql.raw(scope === 'LOCAL' ? 'session' : 'global')} ${sql.name(name)}`;
      // A value is shown rounded, so a reset is tried first. Some settings are one-way by design.
      const remedies = [
        sql`reset session ${sql.name(name)}`,
        sql`reset ${target}`,
        sql`set ${target} = ${sql.raw(`'${value?.replaceAll("'", "''")}'`)}`,
      ];
      for (const remedy of value === null ? remedies.slice(0, 2) : remedies) {
        if (now.get(name) === value) break;
        await conn.script(remedy, UNTIMED).catch(() => {});
        now = await read();
      }
    }
  };
}
