import { sql, t, type Conn } from '@rowkit/core';
import { UNTIMED } from './engine.ts';

/**
 * Notes what a session holds now, and gives a function that removes all that it has gained since.
 * `query` lists, for each thing held, the statement that removes it.
 */
export async function trackLeftovers(conn: Conn, query: string): Promise<() => Promise<void>> {
  const list = (): Promise<string[]> => conn.all(t.text, sql.raw(query), UNTIMED);
  const before = new Set(await list());
  return async () => {
    for (const removal of await list()) {
      if (!before.has(removal)) await conn.script(removal, UNTIMED);
    }
  };
}

/** SQL that quotes the name in `column`. */
export function quoted(column: string): string {
  return `'"' || replace(${column}, '"', '""') || '"'`;
}
