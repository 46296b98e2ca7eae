import { open, t } from 'rowkit';

export async function use() {
  const db = await open('sqlite::memory:');
  await db.exec('select $1, $2', [1]);
  return t.int.of('1');
}
