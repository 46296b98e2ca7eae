// Run it with `npm run example:types`. After a change to a query or to the migration, write
// queries.ts again with `npm run types`.
import { fileURLToPath } from 'node:url';
import { open } from 'rowkit';
import { fromDirectory, migrator } from 'rowkit/migrate';
import { query } from './queries.ts';

const addUser = query('insert into users (name, admin) values (:name, :admin) returning id');
const addPost = query(
  'insert into posts (user_id, title, published_at) values (:userId, :title, :publishedAt)',
);
const overview = query(`
  select u.name, u.admin, count(p.id) as posts, max(p.published_at) as latest
  from users u left join posts p on p.user_id = u.id
  group by u.id order by u.name`);

await using db = await open('sqlite::memory:');
const migrations = await fromDirectory(fileURLToPath(new URL('migrations', import.meta.url)));
await migrator(db, migrations).up();

await db.transaction(async (tx) => {
  const { id } = await addUser.on(tx).exactlyOne({ name: 'Ada', admin: true });
  await addPost.on(tx).exec({ userId: id, title: 'Notes', publishedAt: '2024-02-29T12:00:00Z' });
  await addUser.on(tx).exec({ name: 'Grace', admin: false });
});

for (const { name, admin, posts, latest } of await overview.on(db).all()) {
  // `latest` is a `Timestamp | null`, because of the left join; `posts` is a number.
  const when = latest === null ? 'never' : latest.toString();
  console.log(`${name}${admin ? ' (admin)' : ''}: ${posts} posts, last ${when}`);
}
