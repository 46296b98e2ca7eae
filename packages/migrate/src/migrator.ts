import { DbError, type Conn, type Pool, type Queryable } from '@rowkit/core';
import { dialectOf } from '@rowkit/core/driver';
import { Takeover } from './adopt/takeover.ts';
import type { Migrator, MigratorOptions, RanMigration, RunOptions } from './api.ts';
import { compare, type Standing } from './compare.ts';
import { tableNameOf, UNTIMED } from './engines/engine.ts';
import { engineNameOf, ENGINES } from './engines/engines.ts';
import { History } from './history.ts';
import { withLock, type LockTarget } from './lock.ts';
import { toVersion, VERSION_RANGE, type Migration } from './migration.ts';
import {
  adoptRules,
  baselineRules,
  checkOptions,
  migratorRules,
  repairRules,
  runRules,
} from './options.ts';
import { planBaseline, planDown, planUp, type Task } from './plan.ts';
import { applyRepairs, planRepairs } from './repair.ts';
import { runTask } from './run-task.ts';
import { toSteps, type Step } from './source/steps.ts';

/** The database, as it was when read. */
interface Survey {
  readonly history: History;
  readonly standings: Standing[];
  readonly takeover: Takeover;
}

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
  const engineName = engineNameOf(db, 'migrator');
  checkOptions(options, migratorRules);
  const { allowOutOfOrder = false, checkOtherTools = true, lockTimeout = 600_000 } = options;
  const engine = ENGINES[engineName];
  const table = tableNameOf(options.table ?? 'rowkit_migrations');
  const target: LockTarget = { db, engine, table, lockTimeout };
  const steps = toSteps(source, engineName, dialectOf(db));

  async function survey(on: Queryable = db): Promise<Survey> {
    const history = await History.read(on, engine, table);
    const standings = compare(steps, history.entries, options);
    return { history, standings, takeover: new Takeover(on, engine, history, steps) };
  }

  async function pending({ history, standings, takeover }: Survey): Promise<Task[]> {
    if (checkOtherTools && history.entries.length === 0) await takeover.refuseUnadopted();
    return planUp(standings, allowOutOfOrder);
  }

  /** Records the steps that `plan` gives as applied: all of them, or none. */
  async function record<Planned extends { step: Step }>(
    plan: (found: Survey) => Planned[] | Promise<Planned[]>,
    dryRun: boolean | undefined,
  ): Promise<Planned[]> {
    if (dryRun) return plan(await survey());
    return withLock(target, async (conn) => {
      const found = await survey(conn);
      const planned = await plan(found);
      if (planned.length === 0) return planned;
      await conn.transaction(async (tx) => {
        await found.history.create(tx);
        for (const { step } of planned) await found.history.add(tx, step, 'applied');
      }, UNTIMED);
      return planned;
    });
  }

  async function run(
    plan: (found: Survey) => Task[] | Promise<Task[]>,
    { dryRun, onStart, onDone }: RunOptions,
  ): Promise<RanMigration[]> {
    const preview = survey().then(plan);
    if (dryRun) {
      return (await preview).map(({ step: { version, name } }) => ({ version, name, duration: 0 }));
    }
    // The usual start-up has nothing to do, and needs no lock. What looks like a fault may be
    // another runner at work, so it counts only if it is still there under the lock.
    if ((await preview.catch(() => undefined))?.length === 0) return [];

    return withLock(target, async (conn, lock) => {
      const found = await survey(conn);
      const { history, takeover } = found;
      const tasks = await plan(found);
      if (tasks.length > 0) await history.create(conn);
      await takeover.beforeUndoing(
        tasks.flatMap(({ direction, step }) => (direction === 'down' ? step : [])),
      );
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
      return run(async (found) => (await pending(found)).slice(0, given.count), given);
    },
    async down(given = {}) {
      checkOptions(given, runRules);
      return run(({ standings }) => planDown(standings, given.count ?? 1), given);
    },
    async status() {
      const { standings } = await survey();
      return standings.map(({ version, name, state }) => ({ version, name, state }));
    },
    async validate() {
      await pending(await survey());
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
    async adopt(given = {}) {
      checkOptions(given, adoptRules);
      const planned = await record(
        ({ standings, takeover }) => takeover.plan(standings, given.from, options),
        given.dryRun,
      );
      return planned.map(({ step: { version, name }, ...origin }) => ({
        version,
        name,
        ...origin,
      }));
    },
    async baseline(last, given = {}) {
      checkOptions(given, baselineRules);
      const limit = toVersion(last);
      if (limit === undefined)
        throw new DbError('config', `baseline takes a version: ${VERSION_RANGE}`);
      const planned = await record(
        ({ standings }) => planBaseline(standings, limit).map((step) => ({ step })),
        given.dryRun,
      );
      return planned.map(({ step: { version, name } }) => ({ version, name }));
    },
  };
}
