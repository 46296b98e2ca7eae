import { DbError, type Queryable } from '@rowkit/core';
import type { Skipped } from '../../api.ts';
import type { ForeignKey } from '../../schema/schema.ts';
import { ofForeignKey } from '../../schema/skipped.ts';
import { quote } from '../clauses.ts';
import type { Blueprint, Load } from '../engine.ts';
import { tableStatement } from './table-statement.ts';

/** Each generation takes two passes over the rows. */
const MOST_GENERATIONS = 100;
const STAGE = 'rowkit_copy_stage';
const GENERATION = 'rowkit_generation';

/**
 * DuckDB looks for a row's parent only among the rows of earlier statements. So a table that refers
 * to itself is staged, and inserted one generation at a time.
 */
export async function loadTable(
  db: Queryable,
  { schema: { path }, created, filled }: Blueprint,
  load: Load,
): Promise<Skipped[]> {
  const { table: name } = load;
  const position = created.findIndex((each) => each.name === name);
  const table = created[position] ?? filled.find((each) => each.name === name)!;
  const own = table.foreignKeys.filter(({ parent }) => parent === name);
  if (own.length === 0) return load.into(name, path.at(-1)).then(() => []);

  const run = (text: string): Promise<number> => db.exec(text, [], { timeout: 0 });
  const [target, stage] = [quote(...path, name), quote(...path, STAGE)];
  const list = load.columns.map((column) => quote(column)).join(', ');
  await run(`create table ${stage} as select *, 0 as ${GENERATION} from ${target} limit 0`);
  await load.into(STAGE, path.at(-1));

  const ready = [`${GENERATION} is null`, ...own.map((key) => hasPlacedParent(key, stage))];
  const most = position < 0 ? Infinity : MOST_GENERATIONS;
  let generations = 0;
  while (generations < most) {
    const place = `update ${stage} as child set ${GENERATION} = ${generations + 1}`;
    if ((await run(`${place} where ${ready.join(' and ')}`)) === 0) break;
    generations++;
  }
  const insert = `insert into ${target} (${list}) select ${list} from ${stage}`;
  const stuck = await db.row(`select 1 from ${stage} where ${GENERATION} is null limit 1`);
  if (!stuck) {
    for (let n = 1; n <= generations; n++) await run(`${insert} where ${GENERATION} = ${n}`);
  } else if (position < 0) {
    const message = 'DuckDB cannot load rows that refer to themselves, to each other or to no row';
    throw new DbError('foreign-key', message);
  } else {
    // The tables that come later are still empty, and may refer to this one.
    const again = created.slice(position);
    for (const { name } of again.toReversed()) await run(`drop table ${quote(...path, name)}`);
    const foreignKeys = table.foreignKeys.filter((key) => !own.includes(key));
    for (const each of again.with(0, { ...again[0]!, foreignKeys })) {
      await run(tableStatement(each, path));
    }
    await run(insert);
  }
  await run(`drop table ${stage}`);
  const reason = `its rows refer to each other in a circle, or over ${MOST_GENERATIONS} deep`;
  return stuck ? own.map((key) => ofForeignKey(name, key, reason)) : [];
}

function hasPlacedParent({ columns, parentColumns }: ForeignKey, stage: string): string {
  const child = columns.map((column) => `child.${quote(column)}`);
  const equal = parentColumns.map((column, at) => `parent.${quote(column)} = ${child[at]}`);
  const placed = `select 1 from ${stage} parent where parent.${GENERATION} is not null`;
  const anyNull = child.map((column) => `${column} is null`).join(' or ');
  return `(${anyNull} or exists (${placed} and ${equal.join(' and ')}))`;
}
