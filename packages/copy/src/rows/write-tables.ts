import { DbError, t, type Queryable } from '@rowkit/core';
import type { CopyOptions, CopyProgress } from '../api.ts';
import type { Blueprint } from '../engines/engine.ts';
import { Misfit } from '../plan/carrier.ts';
import type { Job, TablePlan } from '../plan/table-plan.ts';
import { Checksum } from '../values/checksum.ts';
import { loadCsv, loadRows, type Report } from './load-rows.ts';
import { verifyRows } from './verify-rows.ts';

const UNBOUNDED = { timeout: 0 };

/** The number of a table's rows in the source. */
export async function countRows({ source }: Job, table: TablePlan): Promise<number> {
  return (await source.db.one(t.int, `select count(*) from ${table.source.from}`, [], UNBOUNDED))!;
}

/** Creates, loads and checks the tables, and gives the number of rows of each. */
export async function writeTables(
  job: Job,
  tables: readonly TablePlan[],
  blueprint: Blueprint,
  { verify = true, onProgress }: CopyOptions,
): Promise<number[]> {
  const { db, engine, schema } = job.target;
  const { before, after } = engine.writer.script(blueprint);
  async function reporter(
    table: TablePlan,
    phase: CopyProgress['phase'],
    total: number,
  ): Promise<Report> {
    const report: Report = (rows) => onProgress?.({ table: table.source.name, phase, rows, total });
    await report(0);
    return report;
  }

  await runAll(db, before);
  const counts: number[] = [];
  const checksums = new Map<TablePlan, Checksum>();
  for (const table of tables) {
    const report = await reporter(table, 'load', onProgress ? await countRows(job, table) : 0);
    const columns = table.columns.map(({ name }) => name);
    if (verify) checksums.set(table, new Checksum(table.columns.map(({ target }) => target.type)));
    const into = async (name: string, schema: string | undefined): Promise<void> => {
      // A checksum needs each value.
      const start = verify
        ? { count: 0, rest: table.source.from }
        : await loadCsv(job, table, report);
      const appender = await db.appender(name, { schema, columns, ...UNBOUNDED });
      try {
        counts.push(await loadRows(job, table, start, appender, checksums.get(table), report));
        await appender.close();
      } finally {
        await appender.abort();
      }
    };
    await naming(`table "${table.name}"`, table.name, async () => {
      if (!engine.writer.load) return into(table.name, schema.path.at(-1));
      job.skipped.push(
        ...(await engine.writer.load(db, blueprint, { table: table.name, columns, into })),
      );
    });
  }
  await runAll(db, after);
  job.skipped.push(...((await engine.writer.check?.(db, blueprint)) ?? []));
  // Last, since a trigger of one table may change another.
  for (const [table, sent] of checksums) {
    const report = await reporter(table, 'verify', sent.count);
    await naming(`table "${table.name}"`, table.name, () => verifyRows(job, table, sent, report));
  }
  return counts;
}

async function runAll(db: Queryable, statements: readonly string[]): Promise<void> {
  for (const statement of statements) {
    const start = statement.replace(/ \(\n.*/s, '');
    await naming(start, undefined, () => db.exec(statement, [], UNBOUNDED));
  }
}

/** Has an error say which table or statement it is about. */
async function naming(
  place: string,
  table: string | undefined,
  work: () => Promise<unknown>,
): Promise<void> {
  try {
    await work();
  } catch (cause) {
    if (!(cause instanceof DbError) || cause instanceof Misfit) throw cause;
    const details = { ...cause, table: table ?? cause.table, cause };
    throw new DbError(cause.kind, `${place}: ${cause.message}`, details);
  }
}
