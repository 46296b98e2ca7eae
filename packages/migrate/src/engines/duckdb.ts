import { DbError, sql, t, type Conn, type Infer } from '@rowkit/core';
import { Relation, UNTIMED, type Engine } from './engine.ts';
import { quoted, trackLeftovers } from './leftovers.ts';

const Setting = { name: t.text, value: t.text.orNull, scope: t.text };
/** A script with none of these words leaves the session as it is. The SET of an UPDATE is none. */
const SESSION_WORDS = /\b((?<!\w )set|reset|use|pragma|call|attach|temp|temporary|import)\b/i;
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

  async find(db, schema, names) {
    const query = sql`select [database_name, schema_name, name] as path, is_table from (
        select database_name, schema_name, table_name as name, true as is_table from duckdb_tables()
        union all select database_name, schema_name, index_name, false from duckdb_indexes()
      ) where database_name = current_database()
      and lower(name) in (${sql.list(names.map((name) => name.toLowerCase()))})
      and lower(schema_name) = lower(coalesce(${schema ?? null}::text, current_schema()))`;
    const found: Relation[] = [];
    // duckdb_columns() would bind every system view first.
    for (const { path, is_table } of await db.all(
      { path: Relation.path, is_table: t.bool },
      query,
      UNTIMED,
    )) {
      const empty = is_table && (await db.query(sql`from ${sql.name(...path)} limit 0`, UNTIMED));
      found.push({ path, columns: empty ? empty.columns.map(({ name }) => name) : [] });
    }
    return found;
  },

  indexOn: (path, name) => sql`${sql.name(name)} on ${sql.name(...path)}`,

  async tryLock({ conn }) {
    const query = sql`select path from duckdb_databases() where database_name = current_database()`;
    const file = await conn.one(t.text.orNull, query, UNTIMED);
    if (!file) return { release: async () => {} };
    if (lockedFiles.has(file)) return undefined;
    lockedFiles.add(file);
    return { release: async () => void lockedFiles.delete(file) };
  },

  async guard(conn, script) {
    if (script !== undefined && !SESSION_WORDS.test(script)) return { restore: async () => {} };
    const restoreSettings = await trackSettings(conn);
    const removeLeftovers = await trackLeftovers(conn, LEFTOVERS);
    return { restore: () => restoreSettings().then(removeLeftovers) };
  },
};

/** Most settings belong to the whole database, so a connection of its own would not contain them. */
async function trackSettings(conn: Conn): Promise<() => Promise<void>> {
  const before = await readSettings(conn);
  return async () => {
    // After a rollback the path may name a database that is gone, and then no query can run.
    await conn.script('reset search_path', UNTIMED);
    let now = await readSettings(conn);
    for (const { name, value } of before.values()) {
      // A value is shown rounded, so a reset is tried first.
      for (const verb of value === null ? ['reset'] : ['reset', 'set']) {
        const current = now.get(name);
        if (!current || current.value === value) break;
        // The scope is that in which the present value was set.
        const head = sql.raw(`${verb} ${current.scope === 'LOCAL' ? 'session' : 'global'}`);
        const tail = sql.raw(verb === 'set' ? `= '${value?.replaceAll("'", "''")}'` : '');
        // Some settings are one-way by design.
        await conn.script(sql`${head} ${sql.name(name)} ${tail}`, UNTIMED).catch(() => {});
        now = await readSettings(conn);
      }
    }
  };
}

async function readSettings(conn: Conn): Promise<Map<string, Infer<typeof Setting>>> {
  // `schema` only mirrors `search_path`.
  const query = sql`select name, value, scope from duckdb_settings() where name <> 'schema'`;
  return new Map((await conn.all(Setting, query, UNTIMED)).map((each) => [each.name, each]));
}
