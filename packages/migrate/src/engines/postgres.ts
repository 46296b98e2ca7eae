import { createHash } from 'node:crypto';
import { DbError, sql, t, type Conn, type Queryable } from '@rowkit/core';
import {
  Relation,
  UNTIMED,
  type Engine,
  type Location,
  type Lock,
  type Statement,
  type TableName,
} from './engine.ts';

const Setting = { name: t.text, value: t.text.orNull };
/** In the order in which they must be set. `pg_settings` lists neither. */
const IDENTITY = ['session_authorization', 'role'];
/** Nor does it list an application's own settings, such as `app.tenant`. */
const CUSTOM_SETTING = /\b(?:(?:re)?set\s+(?:session\s+)?"?|set_config\s*\(\s*')(\w+\.[\w.]*\w)/gi;

/** Migrations on PostgreSQL. */
export const postgres: Engine = {
  timestampType: 'timestamptz',
  outsideTransaction:
    /^((create (unique )?|drop )index concurrently|reindex (\( .*\) )?(index|table|schema|database) concurrently|vacuum|alter system|(create|drop) (database|tablespace))( |$)/,
  locate,

  find(db, schema, names) {
    const query = sql`select array[n.nspname, c.relname]::text[] as path, array(
        select attname::text from pg_catalog.pg_attribute where attrelid = c.oid and attnum > 0
      ) as columns
      from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
      where c.relname = any (${names}::text[]::name[])
      and coalesce(n.nspname = ${schema ?? null}::text, pg_catalog.pg_table_is_visible(c.oid))`;
    return db.all(Relation, query, UNTIMED);
  },

  indexOn: (path, name) => sql`${sql.name(name)} on ${sql.name(...path)}`,

  // Waiters poll: one that waited inside pg_advisory_lock would hold a snapshot, for which the
  // holder's CREATE INDEX CONCURRENTLY would wait in turn.
  async tryLock({ conn, pool, table }) {
    const { path } = await locate(conn, table);
    const key = createHash('sha256')
      .update(`rowkit:${path.join('.')}`)
      .digest()
      .readBigInt64BE();
    if (!pool) return trySessionLock(conn, key);
    const holder = await pool.connect();
    let lock: Lock | undefined;
    try {
      return (lock = await tryTransactionLock(holder, key));
    } finally {
      if (!lock) await holder.close();
    }
  },

  async guard(conn, script) {
    const unlisted = new Set(IDENTITY);
    const before = await readSettings(conn, unlisted);
    const namesTemporary = script === undefined || /\b(pg_)?temp(orary)?\b/i.test(script);
    const dropsTemporary = namesTemporary && !(await hasTemporary(conn));
    let restored = false;

    async function noteCustom(db: Queryable, { text }: Statement): Promise<void> {
      for (const [, name = ''] of text.matchAll(CUSTOM_SETTING)) {
        if (unlisted.has(name)) continue;
        unlisted.add(name);
        const query = sql`select pg_catalog.current_setting(${name}, true)`;
        before.set(name, await db.one(t.text.orNull, query, UNTIMED));
      }
    }

    async function restore(db: Queryable): Promise<void> {
      if (restored) return;
      const after = await readSettings(db, unlisted);
      for (const name of new Set([...IDENTITY, ...before.keys(), ...after.keys()])) {
        if (before.get(name) === after.get(name)) continue;
        // A null value resets.
        const value = before.get(name) ?? null;
        await db.exec(sql`select pg_catalog.set_config(${name}, ${value}, false)`, UNTIMED);
        if (name === 'session_authorization') after.set('role', 'none');
      }
      if (dropsTemporary) await db.script('discard temp', UNTIMED);
      restored = true;
    }
    // Behind a pooler the session is another client's as soon as the transaction ends.
    return { before: noteCustom, finish: restore, restore: () => restore(conn) };
  },
};

async function locate(db: Queryable, { schema, name }: TableName): Promise<Location> {
  const found = await db.one(
    { home: t.text.orNull, holders: t.array(t.text) },
    sql`select (s.path)[1] as home, array(
          select n.nspname::text from pg_catalog.pg_class c
          join pg_catalog.pg_namespace n on n.oid = c.relnamespace
          where c.relname = ${name}::text::name and n.nspname = any (s.path)
        ) as holders
        from (select case when ${schema ?? null}::text is null then current_schemas(false)::text[]
          else array[${schema ?? null}::text] end as path) s`,
    UNTIMED,
  );
  if (!found?.home) {
    const message = `no schema on the search_path exists to hold ${name}`;
    throw new DbError('not-found', message, { engine: 'postgres' });
  }
  const { home, holders } = found;
  const exists = holders.includes(home);
  if (!exists && holders.length > 0) {
    // A guess would either run every migration again or skip them all.
    const message =
      `the search_path starts at the schema ${home}, but ${name} is in ${holders[0]}; set the ` +
      `table option to ${holders[0]}.${name} to go on with that history, or to ${home}.${name} to start another`;
    throw new DbError('config', message, { engine: 'postgres' });
  }
  return { path: [home, name], exists };
}

async function trySessionLock(conn: Conn, key: bigint): Promise<Lock | undefined> {
  if (!(await conn.one(t.bool, sql`select pg_try_advisory_lock(${key})`, UNTIMED))) return;
  return {
    release: async () => void (await conn.exec(sql`select pg_advisory_unlock(${key})`, UNTIMED)),
  };
}

/** Unlike a session's lock, this one cannot be stranded on a connection of a pooler. */
async function tryTransactionLock(holder: Conn, key: bigint): Promise<Lock | undefined> {
  const tx = await holder.begin(UNTIMED);
  await tx.script(
    `set transaction isolation level read committed;
     select set_config(name, '0', true) from pg_settings
     where name in ('idle_in_transaction_session_timeout', 'transaction_timeout')`,
    UNTIMED,
  );
  if (!(await tx.one(t.bool, sql`select pg_try_advisory_xact_lock(${key})`, UNTIMED))) {
    await tx.rollback();
    return undefined;
  }
  return {
    // A statement that takes no snapshot also drops that of the query before it.
    confirm: () => tx.script('set local idle_in_transaction_session_timeout = 0', UNTIMED),
    release: () => tx.rollback().finally(() => holder.close()),
  };
}

async function readSettings(
  db: Queryable,
  unlisted: ReadonlySet<string>,
): Promise<Map<string, string | null>> {
  const settings = await db.all(
    Setting,
    sql`select name, pg_catalog.current_setting(name, true) as value from (
          select name from pg_catalog.pg_settings
          where source = 'session' and name !~ '^transaction_(isolation|read_only|deferrable)$'
          union select pg_catalog.unnest(${[...unlisted]}::text[])
        ) names`,
    UNTIMED,
  );
  return new Map(settings.map(({ name, value }) => [name, value]));
}

async function hasTemporary(conn: Conn): Promise<boolean> {
  const query = sql`select 1 from pg_class where relnamespace = pg_my_temp_schema() limit 1`;
  return (await conn.row(query, UNTIMED)) !== null;
}
