import { DbError, type Isolation, type Pool } from '@rowkit/core';
import type { Driver, IsolationLevel, TransactionSettings } from 'kysely';
import { RowkitConnection } from './connection.ts';
import type { Engine } from './engines.ts';
import type { Values } from './values/values.ts';

/** The least of rowkit's levels that gives what each of Kysely's promises. */
const ISOLATIONS: Record<IsolationLevel, Isolation> = {
  'read uncommitted': 'read-committed',
  'read committed': 'read-committed',
  'repeatable read': 'repeatable-read',
  snapshot: 'repeatable-read',
  serializable: 'serializable',
};

/** Lends a pool's connections to Kysely. */
export class RowkitDriver implements Driver {
  readonly #pool: Pool;
  readonly #engine: Engine;
  readonly #values: Values;
  #destroyed = false;

  constructor(pool: Pool, engine: Engine, values: Values) {
    this.#pool = pool;
    this.#engine = engine;
    this.#values = values;
  }

  init(): Promise<void> {
    return Promise.resolve();
  }

  async acquireConnection(): Promise<RowkitConnection> {
    const conn = await this.#pool.acquire();
    if (this.#destroyed) {
      // As on Kysely's own drivers, whose words these are.
      await conn.release();
      throw new DbError('closed', 'driver has already been destroyed');
    }
    return new RowkitConnection(this.#pool, conn, this.#values, this.#engine.scripts);
  }

  beginTransaction(
    connection: RowkitConnection,
    { isolationLevel, accessMode }: TransactionSettings,
  ): Promise<void> {
    const modes = [isolationLevel && `isolation level ${isolationLevel}`, accessMode].filter(
      Boolean,
    );
    return connection.begin(modes.length > 0 ? `start transaction ${modes.join(' ')}` : 'begin', {
      isolation: isolationLevel && ISOLATIONS[isolationLevel],
      readOnly: accessMode && accessMode === 'read only',
    });
  }

  commitTransaction(connection: RowkitConnection): Promise<void> {
    return connection.end('commit');
  }

  rollbackTransaction(connection: RowkitConnection): Promise<void> {
    return connection.end('rollback');
  }

  async savepoint(connection: RowkitConnection, name: string): Promise<void> {
    const { engine } = this.#pool;
    if (!this.#engine.savepoints)
      throw new DbError('unsupported', `${engine} has no savepoints`, { engine });
    await connection.savepoint('savepoint', name);
  }

  rollbackToSavepoint(connection: RowkitConnection, name: string): Promise<void> {
    return connection.savepoint('rollback to', name);
  }

  releaseSavepoint(connection: RowkitConnection, name: string): Promise<void> {
    return connection.savepoint('release', name);
  }

  releaseConnection(connection: RowkitConnection): Promise<void> {
    return connection.release();
  }

  destroy(): Promise<void> {
    this.#destroyed = true;
    return this.#pool.close();
  }
}
