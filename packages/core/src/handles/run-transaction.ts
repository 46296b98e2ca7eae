import type { Tx } from '../api/handles.ts';
import type { TransactionOptions } from '../api/options.ts';
import { CallQueue } from '../connection/call-queue.ts';
import type { Executor, Lease } from '../connection/executor.ts';
import { Transaction } from '../connection/transaction.ts';
import { begin } from '../connection/transaction-steps.ts';
import { DbError } from '../errors.ts';
import { checkOptions, transactionRules } from '../options/rules.ts';
import { traced, transactionChannel } from '../telemetry/tracing.ts';
import { Deadline } from '../waiting/deadline.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import { after, backoff } from '../waiting/promises.ts';
import { TxHandle } from './tx.ts';

/** How many dead connections of a pool a BEGIN may meet before it fails. */
const BEGIN_ATTEMPTS = 4;

type Callback<R> = (tx: Tx) => R | Promise<R>;

/** Runs `fn` in a transaction, or in a savepoint if one is open. */
export function runTransaction<R>(
  executor: Executor,
  fn: Callback<R>,
  options: TransactionOptions | undefined,
): Promise<R> {
  if (!transactionChannel.hasSubscribers) return run(executor, fn, options);
  const { engine } = executor.environment;
  return traced(transactionChannel, { engine }, () => run(executor, fn, options));
}

async function run<R>(
  executor: Executor,
  fn: Callback<R>,
  options: TransactionOptions = {},
): Promise<R> {
  const { environment } = executor;
  let lease: Lease | undefined;
  /** What `fn` rejected with is the caller's own, and is passed on untouched. */
  let thrownByFn: unknown[] = [];
  const call = async (tx: Tx): Promise<R> => {
    try {
      return await fn(tx);
    } catch (error) {
      thrownByFn = [error];
      throw error;
    }
  };
  try {
    checkOptions(options, transactionRules);
    if (typeof fn !== 'function') throw new DbError('config', 'transaction takes a function');
    const deadlines = new Deadlines(options, environment.timeout);
    for (let conflicts = 0, losses = 0; ;) {
      lease ??= await executor.acquire('transaction', deadlines.step());
      const { connection } = lease;
      const nested = connection.transaction.open;
      let transaction: Transaction | undefined;
      try {
        await begin(connection, options, deadlines.whole, deadlines.step());
        transaction = new Transaction(connection, new CallQueue(connection), deadlines);
        return await attempt(lease, transaction, call);
      } catch (error) {
        if (transaction && !(await transaction.rollBackSurely())) {
          // The callback has committed, or a commit got no answer. It must not run again.
          const own = error instanceof DbError && !thrownByFn.includes(error);
          throw own ? Object.assign(error, { outcomeUnknown: true }) : error;
        }
        const lost = !transaction && executor.pooled && isKind(error, 'connection');
        if (lost && ++losses < BEGIN_ATTEMPTS) {
          // Safe: only BEGIN was sent.
          await lease.release();
          lease = undefined;
        } else if (!nested && isConflict(error) && conflicts < (options.retries ?? 0)) {
          // Safe: all that the attempt did in its transaction is rolled back.
          const delay = backoff(conflicts++, 2, 200);
          await Deadline.race(deadlines.whole, new Promise<void>((wake) => after(delay, wake)));
        } else throw error;
      }
    }
  } catch (error) {
    throw thrownByFn.includes(error) ? error : environment.report(error);
  } finally {
    await lease?.release();
  }
}

async function attempt<R>(
  { connection, queue }: Lease,
  transaction: Transaction,
  call: (tx: Tx) => Promise<R>,
): Promise<R> {
  if (queue) queue.inner = transaction.executor;
  const { openTransaction } = connection.environment;
  const tx = new TxHandle(transaction);
  // At the deadline it is rolled back, even if the callback never settles.
  const result = await Deadline.race(
    connection.transaction.deadline,
    openTransaction ? openTransaction.run(transaction.executor, call, tx) : call(tx),
  );
  await transaction.commit();
  return result;
}

function isKind(error: unknown, kind: DbError['kind']): error is DbError {
  return error instanceof DbError && error.kind === kind;
}

/** A conflict that the callback caught still fails the transaction, and still merits a retry. */
function isConflict(error: unknown): boolean {
  return isKind(error, 'conflict') || (isKind(error, 'rolled-back') && isConflict(error.cause));
}
