import { setTimeout as sleep } from 'node:timers/promises';
import { DbError, type Conn, type Pool } from '@rowkit/core';
import type { Engine, Lock, Runner, TableName } from './engines/engine.ts';
import { withOwnConnection } from './own-connection.ts';

const FIRST_PAUSE = 10;
const LONGEST_PAUSE = 500;

/** An engine's lock does not keep apart two runners on one connection, or in one memory database. */
const occupied = new WeakSet<Pool | Conn>();

/** What {@link withLock} locks, and how long it waits. */
export interface LockTarget {
  readonly db: Pool | Conn;
  readonly engine: Engine;
  readonly table: TableName;
  readonly lockTimeout: number;
}

/** Runs `work` while no other runner can, on a connection outside the pool. */
export async function withLock<R>(
  { db, engine, table, lockTimeout }: LockTarget,
  work: (conn: Conn, lock: Lock) => Promise<R>,
): Promise<R> {
  const deadline = performance.now() + (lockTimeout || Infinity);
  async function poll<T>(attempt: () => T | Promise<T>): Promise<NonNullable<T>> {
    for (let pause = FIRST_PAUSE; ; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      const result = await attempt();
      if (result) return result;
      const left = deadline - performance.now();
      if (left <= 0) {
        const message = `another runner held the migration lock for more than ${lockTimeout} ms; wait for it, or raise lockTimeout`;
        throw new DbError('busy', message, { engine: db.engine });
      }
      await sleep(Math.min(left, pause * (0.5 + Math.random())));
    }
  }

  await poll(() => !occupied.has(db) && occupied.add(db));
  try {
    return await withOwnConnection(db, async (conn) => {
      const runner: Runner = { conn, pool: 'acquire' in db ? db : undefined, table };
      const lock = await poll(() => engine.tryLock(runner));
      try {
        return await work(conn, lock);
      } finally {
        // This fails only on a lost connection, which holds no lock, and must not hide the outcome.
        await lock.release().catch(() => {});
      }
    });
  } finally {
    occupied.delete(db);
  }
}
