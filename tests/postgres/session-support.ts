import pg from 'pg';
import { connect } from 'rowkit';
import { onTestFinished } from 'vitest';
import { postgres } from '../support/engines.ts';
import { startProxy } from '../support/proxy.ts';

/** One connection, closed when the test ends. */
export async function connectTo(url: string, options?: object) {
  const conn = await connect(url, options);
  onTestFinished(() => conn.close());
  return conn;
}

/** Runs SQL where rowkit cannot see it, as another process would. */
export async function elsewhere(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

/** A connection through a proxy, and what it has sent since the last look. */
export async function watched(url: string, options?: object) {
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.close());
  const conn = await connectTo(proxy.url, options);
  let writes: Buffer[] = [];
  proxy.tap((chunk, direction) => void (direction === 'request' && writes.push(chunk)));
  function sent() {
    const bytes = Buffer.concat(writes);
    let types = '';
    for (let at = 0; at < bytes.length; at += 1 + bytes.readInt32BE(at + 1)) {
      types += String.fromCharCode(bytes[at]!);
    }
    const result = { writes: writes.length, types, text: bytes.toString('latin1') };
    writes = [];
    return result;
  }
  return { conn, proxy, sent };
}

export type Connection = Awaited<ReturnType<typeof connectTo>>;

/** The first value of a query's only row. */
export async function value(conn: Connection, sql: string, params: unknown[] = []) {
  return (await conn.row(sql, params))!.value(0);
}

/** A connection to a new schema with the table `items`. */
export async function withItems(options?: object) {
  const url = await postgres.url();
  const conn = await connectTo(url, options);
  await conn.script(
    "create table items (id int primary key, v text); insert into items values (1, '7')",
  );
  return { url, conn };
}
