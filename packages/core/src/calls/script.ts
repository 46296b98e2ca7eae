import type { CallOptions } from '../api/options.ts';
import type { Connection } from '../connection/connection.ts';
import { isBoundary, refuseControl, runControl } from '../connection/control-statement.ts';
import { withConnection, type Executor } from '../connection/executor.ts';
import { rollBackTransaction } from '../connection/transaction-steps.ts';
import { DbError, fillIn, toDbError } from '../errors.ts';
import { callRules, checkOptions } from '../options/rules.ts';
import type { ScriptStep } from '../sql/planner.ts';
import { queryChannel, startTrace } from '../telemetry/tracing.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import { isPromise } from '../waiting/promises.ts';
import { textOf } from './request.ts';

/** Runs the statements of `sql` in order on one connection, up to the first error. */
export async function runScript(
  executor: Executor,
  sql: unknown,
  options: CallOptions | undefined,
): Promise<void> {
  const { environment } = executor;
  const started = performance.now();
  const endTrace = startTrace(queryChannel, { engine: environment.engine, sql: textOf(sql) });
  try {
    checkOptions(options, callRules);
    const deadlines = new Deadlines(options, environment.timeout);
    await withConnection(executor, deadlines.step(), ({ connection }) =>
      runSteps(connection, sql, deadlines, executor.pooled),
    );
  } catch (thrown) {
    const error = environment.report(thrown);
    endTrace(error);
    throw error;
  } finally {
    endTrace();
    environment.metrics.queries.observe(performance.now() - started);
  }
}

async function runSteps(
  connection: Connection,
  sql: unknown,
  deadlines: Deadlines,
  pooled: boolean,
): Promise<void> {
  const { planner } = connection.environment;
  if (connection.transaction.managed) {
    for (const step of planner.script(sql)) {
      if (isBoundary(step.plan)) throw at(step, refuseControl(step.plan, 'transaction'));
    }
  }
  /** The step that opened the transaction, while the script is inside one of its own. */
  let opener: ScriptStep | undefined;
  try {
    for (const step of planner.script(sql)) {
      const { plan } = step;
      const wasOpen = connection.transaction.open;
      try {
        const done = plan.control
          ? runControl(connection, plan, deadlines.step())
          : connection.perform((session) => session.execute(plan), deadlines.step());
        if (isPromise(done)) await done;
      } catch (error) {
        throw at(step, toDbError(error));
      }
      if (connection.transaction.open !== wasOpen)
        opener = connection.transaction.open ? step : undefined;
    }
    if (opener && pooled) {
      const message = 'the script ends inside its transaction, which is rolled back; add COMMIT';
      throw at(opener, new DbError('rolled-back', message));
    }
  } catch (error) {
    if (opener) await rollBackTransaction(connection);
    throw error;
  }
}

function at({ plan, line }: ScriptStep, error: DbError): DbError {
  return fillIn(error, { sql: plan.sql, line });
}
