import { DbError, open, sql, t, type Infer, type Pool, type Timestamp } from 'rowkit';
import { open as openDuckdb } from 'rowkit/duckdb';
import { fromDirectory, migrator } from 'rowkit/migrate';
import { listener } from 'rowkit/postgres';
import { open as openSqlite } from 'rowkit/sqlite';

export { copy } from 'rowkit/copy';
export { rowkitDialect } from 'rowkit/kysely';

/** Compiles only if `A` and `B` are the same type, so that nothing has decayed to `any`. */
type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

// A library that emits declarations must be able to name each of these types.
export const User = { id: t.int, at: t.timestamp.orNull };
export const parts = [t.array(t.record(User)), t.int.of(1), sql`select 1`] as const;
export const opened = async (url: string) => {
  const db = await open(url);
  return [db, await db.acquire(), await db.prepare('', { row: User }), db.stream('')] as const;
};

export const typed: Same<Infer<typeof User>, { id: number; at: Timestamp | null }> = true;

export async function use(url: string): Promise<Infer<typeof User>[]> {
  await using db: Pool = await open(url);
  await migrator(db, await fromDirectory('migrations')).up();
  await db.transaction((tx) => tx.exec(sql`delete from users where id = ${1}`, { timeout: 5 }));
  if (db.engine === 'postgres') await db.notify('a', 'b');
  for await (const event of await listener(url)) if (event.type === 'gap') break;
  (await (await openSqlite(':memory:')).acquire()).native.function('one', () => 1);
  (await (await openDuckdb(':memory:')).acquire()).native.interrupt();
  const insert = await db.prepare('insert into users values (:id, :at)', { params: User });
  await insert.exec({ id: 1, at: new Date() }).catch((e) => e instanceof DbError && e.isUnique());
  return db.all(User, 'select * from users where id > $1', [0]);
}
