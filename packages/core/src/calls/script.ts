import type { CallOptions } from '../api/options.ts';
import type { Connection } from '../connection/connection.ts';
import { isBoundary, refuseControl, runControl } from '../connection/control-statement.ts';
import { withConnection, type Executor } from '../connection/executor.ts';
import { rollBackTransaction } from '../connection/transaction-steps.ts';
import { DbError, fillIn, toDbError } from '../errors.ts';
import { callRules, checkOptions } from '../options/rules.ts';
import type { ScriptStep } from '../sql/planner.ts';
import { readingOf } from '../sql/reading.ts';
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
      runSteps(executor, connection, sql, deadlines),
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
  executor: Executor,
  connection: Connection,
  sql: unknown,
  deadlines: Deadlines,
): Promise<void> {
  const { transaction, changes, environment } = connection;
  const { planner, options } = environment;
  if (transaction.managed) {
    for (const step of planner.script(sql)) {
      if (isBoundary(step.plan)) throw at(step, refuseControl(step.plan, 'transaction'));
    }
  }
  // Unless they are kept below, the pool undoes its changes to the session.
  if (executor.pooled) changes.track();
  /** The step that opened the transaction, while the script is inside one of its own. */
  let opener: ScriptStep | undefined;
  let mayHaveStored = false;
  let changedSession = false;
  let wroteAfterChange = false;
  try {
    for (const step of planner.script(sql)) {
      const { plan } = step;
      const { control } = plan;
      const wasOpen = transaction.open;
      executor.warnOfChange?.(plan);
      try {
        const done = control
          ? runControl(connection, plan, deadlines.step())
          : connection.run(plan, (session) => session.execute(plan), deadlines.step());
        if (isPromise(done)) await done;
      } catch (error) {
        throw at(step, toDbError(error));
      }
      if (transaction.open !== wasOpen) opener = transaction.open ? step : undefined;
      const { writes, calls, session, pragma } = readingOf(plan);
      if (control === 'commit') mayHaveStored = true;
      else if (!transaction.open && control !== 'rollback') mayHaveStored ||= writes || calls;
      if (session === 'changes') changedSession = true;
      else if (writes && !control && !pragma) wroteAfterChange ||= changedSession;
    }
    if (opener && executor.pooled) {
      const message = 'the script ends inside its transaction, which is rolled back; add COMMIT';
      throw at(opener, new DbError('rolled-back', message));
    }
    if (executor.pooled && !options.resetSession) {
      await connection.cleanUp(() => changes.keep(wroteAfterChange));
    }
  } catch (thrown) {
    if (opener) await rollBackTransaction(connection);
    // The statements before the failed one stay.
    throw mayHaveStored ? Object.assign(toDbError(thrown), { outcomeUnknown: true }) : thrown;
  }
}

function at({ plan, line }: ScriptStep, error: DbError): DbError {
  return fillIn(error, { sql: plan.sql, line });
}
