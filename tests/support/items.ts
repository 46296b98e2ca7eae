import { t, type Queryable } from 'rowkit';
import type { engines } from './engines.ts';

/** A pool with an empty table `items (id integer primary key, name text)`. */
export async function openItems(engine: (typeof engines)[number], options?: object) {
  const db = await engine.open(options);
  await db.exec('create table items (id integer primary key, name text)');
  return db;
}

export function insert(on: Queryable, id: number) {
  return on.exec('insert into items (id) values ($1)', [id]);
}

export function ids(on: Queryable) {
  return on.all(t.int, 'select id from items order by id');
}

export function count(on: Queryable, table = 'items') {
  return on.one(t.int, `select count(*) from ${table}`);
}
