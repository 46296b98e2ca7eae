import { DbError, type BeginOptions, type Conn, type Pool, type Tx } from '@rowkit/core';
import type { CopyOptions, CopyResult } from './api.ts';
import { engineOf } from './engines/engine-of.ts';
import { checkOptions } from './options.ts';
import { Misfit } from './plan/carrier.ts';
import { chooseTypes } from './plan/choose-types.ts';
import { drawBlueprint } from './plan/draw-blueprint.ts';
import { planTables } from './plan/plan-tables.ts';
import { selectTables } from './plan/select-tables.ts';
import type { Job } from './plan/table-plan.ts';
import { advanceSequences } from './rows/advance-sequences.ts';
import { countRows, writeTables } from './rows/write-tables.ts';
import type { Table } from './schema/schema.ts';

/**
 * Copies the tables of one database to another, of any engine: one snapshot, all of it or nothing.
 *
 * @example
 * const { tables, skipped } = await copy(sqlite, postgres, { exclude: ['sessions'] });
 */
export async function copy(
  source: Pool | Conn,
  target: Pool | Conn,
  options: CopyOptions = {},
): Promise<CopyResult> {
  checkOptions(options);
  const [from, to] = [engineOf(source, 'source'), engineOf(target, 'target')];
  const { signal, dryRun = false } = options;
  const schemas = {
    source: from.dynamic ? undefined : options.schema,
    target: options.targetSchema ?? (from.dynamic ? options.schema : undefined),
  };
  if (source === target && (schemas.target === undefined || !('acquire' in source))) {
    const message =
      'the source and the target are the same; give a pool and a targetSchema to copy within a database';
    throw new DbError('config', message);
  }

  async function read(db: Tx): Promise<CopyResult> {
    const side = { db, engine: from, schema: await from.reader.schema(db, schemas.source) };
    const { tables, skipped } = await selectTables(side, options);
    const readOnly = dryRun && !to.writer.resolvesByWriting;
    const attempt = (conn: Conn, thorough: boolean): Promise<CopyResult> =>
      inTransaction(conn, { readOnly, signal }, async (db) => {
        const schema = await to.reader.schema(db, schemas.target);
        const job = { source: side, target: { db, engine: to, schema }, skipped: [...skipped] };
        const result = await run(job, tables, thorough, options);
        if (!dryRun) await db.commit();
        return result;
      });
    return await withConnection(target, signal, (conn) => {
      const write = (): Promise<CopyResult> =>
        attempt(conn, dryRun).catch((error: unknown) => {
          // A type that suited the first rows failed a later one. All has been rolled back.
          if (error instanceof Misfit && error.mayWiden && !dryRun) return attempt(conn, true);
          throw error;
        });
      return to.writer.session?.(conn, write) ?? write();
    });
  }

  try {
    const snapshot = { isolation: 'repeatable-read', readOnly: true, signal } as const;
    return await withConnection(source, signal, (conn) => inTransaction(conn, snapshot, read));
  } catch (cause) {
    const stopped = signal?.aborted && cause instanceof DbError && !cause.outcomeUnknown;
    if (!stopped) throw cause;
    throw new DbError('cancelled', 'the copy was stopped, and the target is as it was', { cause });
  }
}

async function run(
  job: Job,
  chosen: readonly Table[],
  thorough: boolean,
  options: CopyOptions,
): Promise<CopyResult> {
  const { skipped } = job;
  const whole = options.tables === undefined;
  const plans = await planTables(job, chosen, options.types);
  await chooseTypes(job, plans, thorough);
  const blueprint = await drawBlueprint(job, plans, whole);
  if (options.dryRun) {
    const { before, after } = job.target.engine.writer.script(blueprint);
    const tables: CopyResult['tables'] = [];
    for (const plan of plans)
      tables.push({ name: plan.source.name, rows: await countRows(job, plan) });
    return { tables, skipped, ddl: [...before, ...after] };
  }
  const counts = await writeTables(job, plans, blueprint, options);
  await advanceSequences(job, plans, whole);
  return {
    tables: plans.map(({ source }, at) => ({ name: source.name, rows: counts[at]! })),
    skipped,
  };
}

async function withConnection<R>(
  db: Pool | Conn,
  signal: AbortSignal | undefined,
  work: (conn: Conn) => Promise<R>,
): Promise<R> {
  if (!('acquire' in db)) return await work(db);
  const conn = await db.acquire({ signal });
  return await work(conn).finally(() => conn.release());
}

/** Rolls back unless `work` commits. Unlike `transaction`, it waits for `work` after an abort. */
async function inTransaction<R>(
  conn: Conn,
  options: BeginOptions,
  work: (tx: Tx) => Promise<R>,
): Promise<R> {
  const tx = await conn.begin({ ...options, timeout: 0 });
  return await work(tx).finally(() => tx[Symbol.asyncDispose]());
}
