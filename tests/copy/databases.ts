import { connect } from 'rowkit';
import type { CopyResult } from 'rowkit/copy';
import { engines } from '../support/engines.ts';
import { directly } from './oracle.ts';

export type Engine = (typeof engines)[number];

export const pairs = engines.flatMap((from) =>
  engines.map((to) => ({ from, to, name: `${from.name} to ${to.name}` })),
);

/** The URL of a new database in which `script` has run. */
export async function database(engine: Engine, script: string) {
  const url = await engine.url();
  await using conn = await connect(url);
  await conn.script(script);
  return url;
}

/** The rows of the last of `statements`, from the engine's own driver, with values as text. */
export function ask(url: string, ...statements: string[]) {
  return directly(url, async (query) => {
    let rows: unknown[][] = [];
    for (const statement of statements) rows = await query(statement);
    return rows.map((row) => row.map((value) => (value === null ? null : String(value))));
  });
}

/** What was left behind, but for the schemas of the other tests on the same server. */
export function leftBehind({ skipped }: CopyResult) {
  return skipped.flatMap(({ kind, name }) => (kind === 'schema' ? [] : `${kind}: ${name}`)).sort();
}
