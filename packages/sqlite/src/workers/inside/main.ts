// The program of a worker thread, which holds one connection.

import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import type Database from 'better-sqlite3';
import { CellSession } from '../../cell-session.ts';
import { openSession } from '../../open-session.ts';
import { PoolPragmas } from '../../pragmas/pool-pragmas.ts';
import { noteSchemaChange, schemaChangeCount } from '../../statements/statements.ts';
import type { Call, FromWorker, Reply, ToWorker, WorkerData } from './messages.ts';
import { Operations } from './operations.ts';
import { toPlainError } from './plain-error.ts';
import { RemoteQueue } from './remote-queue.ts';

const { driverPath, answer } = workerData as WorkerData;
const port = parentPort!;
const post = (message: FromWorker): void => port.postMessage(message);
const queue = new RemoteQueue(post, answer);
const settings = new PoolPragmas();
const opening = new AbortController();
let session: CellSession | undefined;
let replied = Promise.resolve();

const operations = new Operations(async (how) => {
  const driver = createRequire(driverPath)(driverPath) as typeof Database;
  session = await openSession(
    driver,
    how,
    (file) => queue.join(file),
    (database, scheduler) => new CellSession(database, scheduler, settings, how.statementCache),
    opening.signal,
  );
  return session;
});

async function serve(call: Call): Promise<void> {
  if (call.altered) noteSchemaChange();
  call.settings?.forEach((value, name) => settings.add(name, value));
  const before = schemaChangeCount();
  let outcome: Pick<Reply, 'value' | 'error'>;
  try {
    outcome = { value: await Reflect.apply(operations[call.name], operations, call.args) };
  } catch (error) {
    outcome = { error: toPlainError(error) };
  }
  const inTransaction = session?.inTransaction ?? false;
  post({ kind: 'reply', ...outcome, inTransaction, altered: schemaChangeCount() !== before });
}

async function close(): Promise<void> {
  await replied;
  await session?.close();
  port.close();
}

port.on('message', (message: ToWorker) => {
  if (message.kind === 'call') replied = serve(message);
  else if (message.kind === 'turn') queue.wake();
  else if (message.kind === 'close') void close();
  else if (session) session.scheduler.cancel();
  else opening.abort();
});
