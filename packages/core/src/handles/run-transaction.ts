import type { Tx } from '../api/handles.ts';
import type { TransactionOptions } from '../api/options.ts';
import { CallQueue } from '../connection/call-queue.ts';
import type { ConnectionExecutor, FirstCall } from '../connection/connection-executor.ts';
import type { Executor, Lease } from '../connection/executor.ts';
import { Transaction } from '../connection/transaction.ts';
import { begin, rollBackTransaction } from '../connection/transaction-steps.ts';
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
    let losses = 0;
    /** Whether the transaction should go on to another connection of the pool. */
    const moves = (error: unknown): boolean =>
      executor.pooled && isKind(error, 'connection') && ++losses < BEGIN_ATTEMPTS;
    const leave = async (): Promise<void> => {
      const left = lease!;
      lease = undefined;
      await left.release();
    };
    const open = async (later: boolean): Promise<Lease> => {
      for (;;) {
        lease ??= await executor.acquire('transaction', deadlines.step());
        try {
          await begin(lease.connection, options, deadlines.whole, deadlines.step(), later);
          return lease;
        } catch (error) {
          if (!moves(error)) throw error;
          // Safe: only BEGIN was sent.
          await leave();
        }
      }
    };
    const firstCallIn =
      (inner: ConnectionExecutor): FirstCall =>
      async (work) => {
        const { queue } = inner;
        try {
          return await work();
        } catch (error) {
          const tried = queue.connection;
          if (!tried.session.beginPending) throw error;
          // It was refused before it was sent, so the next call is the first.
          if (!tried.transaction.failure) inner.firstCall = firstCallIn(inner);
          if (!tried.broken || !moves(error)) throw error;
          // Safe: the engine never answered the BEGIN, and a transaction dies with its connection.
          await rollBackTransaction(tried);
          await leave();
          // With no other connection to be had, the rest of the callback meets a closed one.
          queue.connection = (await open(false)).connection;
          return await work();
        }
      };

    for (let conflicts = 0; ;) {
      let transaction: Transaction | undefined;
      let nested = false;
      try {
        lease ??= await executor.acquire('transaction', deadlines.step());
        nested = lease.connection.transaction.open;
        const { connection, queue: outer } = await open(true);
        const queue = new CallQueue(connection);
        transaction = new Transaction(queue, deadlines);
        if (executor.pooled && connection.session.beginPending) {
          transaction.executor.firstCall = firstCallIn(transaction.executor);
        }
        return await attempt(outer, transaction, call);
      } catch (error) {
        if (transaction && !(await transaction.rollBackSurely())) {
          // The callback has committed, or a commit got no answer. It must not run again.
          const own = error instanceof DbError && !thrownByFn.includes(error);
          throw own ? Object.assign(error, { outcomeUnknown: true }) : error;
        }
        if (!nested && isConflict(error) && conflicts < (options.retries ?? 0)) {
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
  queue: CallQueue | undefined,
  transaction: Transaction,
  call: (tx: Tx) => Promise<R>,
): Promise<R> {
  const { connection } = transaction.executor;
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
