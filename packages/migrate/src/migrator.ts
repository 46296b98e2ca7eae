import { DbError, type Conn, type Pool, type Queryable } from '@rowkit/core';
import type { Migrator, MigratorOptions, RanMigration, RunOptions } from './api.ts';
import { compare, type Standing } from './compare.ts';
import { duckdb } from './engines/duckdb.ts';
import type { Engine } from './engines/engine.ts';
import { postgres } from './engines/postgres.ts';
import { sqlite } from './engines/sqlite.ts';
import { History } from './history.ts';
import { withLock, type LockTarget } from './lock.ts';
import { ENGINE_NAMES, type EngineName, type Migration } from './migration.ts';
import { checkOptions, migratorRules, repairRules, runRules } from './options.ts';
import { planDown, planUp, type Task } from './plan.ts';
import { applyRepairs, planRepairs } from './repair.ts';
import { runTask } from './run-task.ts';
import { toSteps } from './source/steps.ts';

const ENGINES: Record<EngineName, Engine> = { sqlite, duckdb, postgres };

/**
 * Binds migrations to a pool or a connection. It checks them, and does not touch the database yet.
 *
 * @example
 * await migrator(db, await fromDirectory('migrations')).up();
 */
export function migrator(
  db: Pool | Conn,
  source: readonly Migration[],
  options: MigratorOptions = {},
): Migrator {
  const engineName = engineOf(db);
  checkOptions(options, migratorRules);
  const { allowOutOfOrder = false, lockTimeout = 600_000 } = options;
  const [name = '', schema] = (options.table ?? 'rowkit_migrations').split('.').reverse();
  const engine = ENGINES[engineName];
  const target: LockTarget = { db, engine, table: { schema, name }, lockTimeout };
  const steps = toSteps(source, engineName);

  async function survey(on: Queryable = db): Promise<{ history: History; standings: Standing[] }> {
    const history = await History.read(on, engine, target.table);
    return { history, standings: compare(steps, history.entries, options) };
  }

  async function run(
    plan: (standings: Standing[]) => Task[],
    { dryRun, onStart, onDone }: RunOptions,
  ): Promise<RanMigration[]> {
    const preview = survey().then(({ standings }) => plan(standings));
    if (dryRun) {
      return (await preview).map(({ step: { version, name } }) => ({ version, name, duration: 0 }));
    }
    // The usual start-up has nothing to do, and needs no lock. What looks like a fault may be
    // another runner at work, so it counts only if it is still there under the lock.
    if ((await preview.catch(() => undefined))?.length === 0) return [];

    return withLock(target, async (conn, lock) => {
      const { history, standings } = await survey(conn);
      const tasks = plan(standings);
      if (tasks.length > 0) await history.create(conn);
      const ran: RanMigration[] = [];
      for (const task of tasks) {
        const id = { version: task.step.version, name: task.step.name };
        await onStart?.(id);
        await lock.confirm?.();
        const start = performance.now();
        if (!(await runTask(conn, engine, history, task))) continue;
        const done = { ...id, duration: performance.now() - start };
        ran.push(done);
        await onDone?.(done);
      }
      return ran;
    });
  }

  return {
    async up(given = {}) {
      checkOptions(given, runRules);
      return run((standings) => planUp(standings, allowOutOfOrder).slice(0, given.count), given);
    },
    async down(given = {}) {
      checkOptions(given, runRules);
      return run((standings) => planDown(standings, given.count ?? 1), given);
    },
    async status() {
      const { standings } = await survey();
      return standings.map(({ version, name, state }) => ({ version, name, state }));
    },
    async validate() {
      planUp((await survey()).standings, allowOutOfOrder);
    },
    async isLatest() {
      return (await survey()).standings.every(({ state }) => state === 'applied');
    },
    async repair(given = {}) {
      checkOptions(given, repairRules);
      const planned = given.dryRun
        ? planRepairs((await survey()).standings, given)
        : await withLock(target, async (conn) => {
            const { history, standings } = await survey(conn);
            const repairs = planRepairs(standings, given);
            if (repairs.length === 0) return repairs;
            await history.create(conn);
            await applyRepairs(conn, history, repairs);
            return repairs;
          });
      return planned.map(({ repair }) => repair);
    },
  };
}

function engineOf(db: Pool | Conn): EngineName {
  if (typeof db !== 'object' || db === null || !('acquire' in db || 'begin' in db)) {
    throw new DbError('config', 'migrator takes a pool or a connection, as from await open(…)');
  }
  const name = ENGINE_NAMES.find((known) => known === db.engine);
  if (name) return name;
  throw new DbError('unsupported', `migrations run on ${ENGINE_NAMES.join(', ')} only`);
}
