import type { CallOptions } from '../api/options.ts';
import type { Connection } from '../connection/connection.ts';
import { withConnection, type Executor } from '../connection/executor.ts';
import { begin, commit, rollBack } from '../connection/transaction-steps.ts';
import { DbError, fillIn, toDbError } from '../errors.ts';
import { callRules, checkOptions } from '../options/rules.ts';
import type { Result } from '../rows/result.ts';
import { Rows } from '../rows/rows.ts';
import type { Plan } from '../sql/plan.ts';
import type { Planner } from '../sql/planner.ts';
import { queryChannel, traced, type TraceContext } from '../telemetry/tracing.ts';
import { Deadline } from '../waiting/deadline.ts';
import { readRequest, textOf } from './request.ts';

interface Step {
  readonly query: Plan;
  readonly values: readonly unknown[];
}

/** Runs statements in order, all or nothing, and gives the rows of each. */
export function runBatch(
  executor: Executor,
  statements: readonly unknown[],
  options: CallOptions | undefined,
): Promise<Rows[]> {
  if (!queryChannel.hasSubscribers) return run(executor, statements, options);
  const sql = Array.isArray(statements) ? statements.map(textOf).join(';\n') : undefined;
  const context: TraceContext = { engine: executor.environment.engine, sql, command: 'BATCH' };
  return traced(queryChannel, context, async () => {
    const results = await run(executor, statements, options);
    context.count = results.reduce((sum, rows) => sum + rows.count, 0);
    context.changed = results.reduce((sum, rows) => sum + rows.changed, 0);
    return results;
  });
}

async function run(
  executor: Executor,
  statements: readonly unknown[],
  options: CallOptions | undefined,
): Promise<Rows[]> {
  const { environment } = executor;
  const started = performance.now();
  let steps: readonly Step[] = [];
  try {
    checkOptions(options, callRules);
    steps = readSteps(environment.planner, statements);
    for (const { query } of steps) executor.warnOfChange?.(query);
    const deadline = Deadline.of(options?.signal, options?.timeout ?? environment.timeout);
    const results = await withConnection(executor, deadline, ({ connection }) =>
      runSteps(connection, steps, deadline),
    );
    return results.map((result, i) => new Rows(environment.forCaller(result), steps[i]!.query));
  } catch (thrown) {
    const error = toDbError(thrown);
    const step = steps[error.index ?? -1];
    throw step ? environment.reportPlanned(error, step.query) : environment.report(error);
  } finally {
    environment.metrics.queries.observe(performance.now() - started);
  }
}

function readSteps(planner: Planner, statements: readonly unknown[]): Step[] {
  if (!Array.isArray(statements)) {
    throw new DbError('config', 'batch takes an array of fragments made by the sql tag');
  }
  return Array.from(statements, (sql, index) => {
    try {
      const { plan, values } = readRequest(planner, sql, undefined, undefined);
      if (plan.control === undefined) return { query: plan, values };
      const message = `${plan.verb.toUpperCase()} cannot run in a batch, which is one transaction`;
      throw new DbError('unsupported', message);
    } catch (error) {
      throw fillIn(toDbError(error), { index, sql: textOf(sql) });
    }
  });
}

async function runSteps(
  connection: Connection,
  steps: readonly Step[],
  deadline: Deadline | undefined,
): Promise<readonly Result[]> {
  if (steps.length === 0) return [];
  for (const { query } of steps) {
    if (connection.changes.note(query))
      await connection.perform(() => connection.changes.save(), deadline);
  }
  const atOnce = await connection.perform((session) => session.batch?.(steps), deadline);
  if (atOnce) return atOnce;

  const { transaction, environment } = connection;
  const undoable = !transaction.open || environment.driver.dialect.savepoints;
  if (undoable) await begin(connection, {}, undefined, deadline);
  const results: Result[] = [];
  try {
    for (const { query, values } of steps) {
      results.push(await connection.perform((s) => s.run(query, values, true), deadline));
    }
  } catch (thrown) {
    const error = fillIn(toDbError(thrown), { index: results.length });
    const { failure } = transaction;
    if (undoable) await rollBack(connection);
    // The engine's error fails an outer transaction as in any call. So does work that stays in it.
    transaction.fail(failure ?? (undoable || results.length === 0 ? undefined : error));
    throw error;
  }
  if (undoable) await commit(connection, deadline);
  return results;
}
