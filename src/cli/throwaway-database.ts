import { randomBytes } from 'node:crypto';
import { connect, open, sql, t, type Pool, type Queryable } from '../index.ts';
import { engineOf } from '../target.ts';

/** Runs `work` on a pool or a connection, and then closes it. */
export async function closing<Handle extends { close(): Promise<void> }, R>(
  handle: Handle,
  work: (handle: Handle) => Promise<R>,
): Promise<R> {
  try {
    return await work(handle);
  } finally {
    await handle.close();
  }
}

/**
 * Runs `work` on a new, empty database of the engine that `target` names, and then removes it.
 * The database that `target` itself names is never written to.
 */
export async function withThrowawayDatabase<R>(
  target: string,
  work: (db: Pool) => Promise<R>,
): Promise<R> {
  const engine = engineOf(target);
  if (engine !== 'postgres') return await closing(await open(`${engine}::memory:` as string), work);
  const name = `rowkit_types_${randomBytes(8).toString('hex')}`;
  return await closing(await connect(target), async (server) => {
    await create(server, name);
    try {
      return await closing(await open(target, { database: name }), async (db) => {
        await settle(db, name, server);
        return await work(db);
      });
    } finally {
      await server.exec(sql`drop database ${sql.name(name)} with (force)`);
    }
  });
}

async function create(server: Queryable, name: string): Promise<void> {
  try {
    // Another session on template1, or what was added to it, would make two runs differ.
    await server.exec(sql`create database ${sql.name(name)} template template0`);
  } catch (error) {
    const advice = 'without --migrations, the database is taken as it is';
    const message = `--migrations needs a throwaway database: ${(error as Error).message}; ${advice}`;
    throw new Error(message, { cause: error });
  }
}

async function settle(db: Queryable, name: string, server: Queryable): Promise<void> {
  // A pooler may send every name to one database.
  if ((await db.one(t.text, 'select pg_catalog.current_database()::text')) !== name) {
    throw new Error('the server led to another database than the throwaway one; connect directly');
  }
  // A search path may name only a schema that was made before the migrations.
  const schema = 'select pg_catalog.current_schema()::text';
  if ((await db.one(t.text.orNull, schema)) !== null) return;
  const wanted = await server.one(t.text.orNull, schema);
  if (wanted !== null) await db.exec(sql`create schema ${sql.name(wanted)}`);
}
