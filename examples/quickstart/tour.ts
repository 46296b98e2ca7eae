import { randomUUID } from 'node:crypto';
import { DbError, sql, t, type Pool } from 'rowkit';

const User = { id: t.int, name: t.text, joinedAt: t.timestamp };

/** The same calls on any engine. Its table has a name of its own, and is dropped at the end. */
export async function tour(db: Pool): Promise<void> {
  const table = `users_${randomUUID().slice(0, 8)}`;
  const users = sql.name(table);
  await db.exec(
    sql`create table ${users} (id integer primary key, name text, joined_at timestamp)`,
  );
  try {
    const joined = new Date('2024-02-29T12:00:00Z');
    await db.transaction(async (tx) => {
      const founders = ['Ada', 'Grace'].map((name, i) => ({ id: i + 1, name, joined_at: joined }));
      await tx.exec(sql`insert into ${users} ${sql.values(founders)}`);
    });

    for (const { id, name, joinedAt } of await db.all(
      User,
      sql`select * from ${users} order by id`,
    )) {
      console.log(`  user ${id}: ${name}, joined ${joinedAt.toString()}`);
    }

    try {
      await db.exec(sql`insert into ${users} (id) values (${1})`);
    } catch (error) {
      if (!(error instanceof DbError && error.isUnique())) throw error;
      console.log(`  duplicate key refused: ${error.kind}`);
    }

    const crowd = Array.from({ length: 100_000 }, (_, i) => [i + 3, `user ${i + 3}`, joined]);
    console.log(`  bulk load: ${await db.load(table, crowd)} rows`);

    if (db.engine === 'postgres') {
      await using listener = await db.listener();
      await listener.listen(table);
      await db.notify(table, 'hello');
      const event = await listener.next();
      if (event?.type === 'notification') console.log(`  notification received: ${event.payload}`);
    }
  } finally {
    await db.exec(sql`drop table ${users}`);
  }
}
