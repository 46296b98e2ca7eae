import type { Conn } from '../api/handles.ts';
import { Connection } from '../connection/connection.ts';
import type { Environment } from '../connection/environment.ts';
import { rollBackLeftover } from '../connection/transaction-steps.ts';
import { DbError, messageOf } from '../errors.ts';
import type { ConnectionFactory } from '../pool/connector.ts';
import { Deadline } from '../waiting/deadline.ts';
import { ignore } from '../waiting/promises.ts';
import { ConnHandle } from './conn.ts';

/** Opens a database's connections, and runs the caller's hooks on them. */
export function connectionFactory(environment: Environment): ConnectionFactory {
  const { statementCache = 256, onFirstConnect, onConnect } = environment.options;
  let first = true;

  async function setUp(connection: Connection, signal: AbortSignal): Promise<void> {
    await runHook('onConnect', onConnect, connection, signal);
    connection.changes.markSetUp();
  }

  async function open(signal: AbortSignal, onBroken: () => void): Promise<Connection> {
    let ready = false;
    const session = await environment.driver.connect({
      statementCache,
      signal,
      onBroken: () => (ready ? onBroken() : undefined),
      warn: environment.warn,
    });
    const connection = new Connection(session, environment);
    try {
      if (first) await runHook('onFirstConnect', onFirstConnect, connection, signal);
      first = false;
      await setUp(connection, signal);
      if (connection.broken)
        throw new DbError('connection', 'the connection was lost as it was set up');
      ready = true;
      return connection;
    } catch (error) {
      await connection.abort();
      throw error;
    }
  }

  return { open, setUp };
}

/** Opens a connection that no pool counts. `onClosed` runs after it has closed. */
export async function connectAlone(
  factory: ConnectionFactory,
  onClosed?: () => Promise<void>,
): Promise<Conn> {
  const connection = await factory.open(new AbortController().signal, ignore);
  return new ConnHandle(connection, async () => {
    await rollBackLeftover(connection);
    await connection.close();
    await onClosed?.();
  });
}

async function runHook(
  name: string,
  hook: ((conn: Conn) => unknown) | undefined,
  connection: Connection,
  signal: AbortSignal,
): Promise<void> {
  if (!hook) return;
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const conn = new ConnHandle(connection, () => release());
  const run = async (): Promise<void> => {
    await hook(conn);
    await conn.release();
    await released;
    await rollBackLeftover(connection);
  };
  try {
    await Deadline.race(Deadline.of(signal, undefined), run());
  } catch (cause) {
    void conn.release();
    const { kind = 'other', code } = cause instanceof DbError ? cause : {};
    throw new DbError(kind, `${name} failed: ${messageOf(cause)}`, { code, cause });
  }
}
