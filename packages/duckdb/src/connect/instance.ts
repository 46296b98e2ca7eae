import type { Connection, Database } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { quoteName } from '@rowkit/core/driver';
import { toDuckdbError } from '../errors.ts';
import { duckdb } from '../native.ts';
import { queryRows } from '../read/query-rows.ts';
import { applyGlobally, applyLocally, startupConfig, type Settings } from './settings.ts';

/** What an instance needs of each session on it. */
export interface OpenSession {
  close(): Promise<void>;
  onBroken(): void;
}

const ATTACHED = 'select database_name, path from duckdb_databases() where not internal';

/** One running DuckDB database. */
export class Instance {
  /** Counts the events after which a prepared statement may mean something else. */
  schemaVersion = 0;
  /** A native connection was handed out, so SQL may now call functions written in JavaScript. */
  mayCallJavaScript = false;
  /** DuckDB met a fatal error, such as a failed checkpoint, and takes no more work. */
  invalid = false;
  readonly sessions = new Set<OpenSession>();
  readonly #database: Database;
  #local: Settings = new Map();

  private constructor(database: Database) {
    this.#database = database;
  }

  /** Opens the file at `path`, or a new database in memory. */
  static async open(path: string | undefined, settings: Settings): Promise<Instance> {
    const { config, later } = startupConfig(settings);
    const database = await duckdb.open(path ?? ':memory:', config).catch((error: unknown) => {
      throw openError(error);
    });
    const instance = new Instance(database);
    try {
      await instance.#withConnection(async (connection) => {
        // For a CSV, JSON or Parquet file DuckDB opens a database in memory, where writes vanish.
        const attached = path === undefined ? [] : await queryRows(connection, ATTACHED);
        if (attached.some(([, file]) => file === null)) {
          throw new DbError(
            'config',
            `"${path}" is a data file; open a database and query it there`,
          );
        }
        instance.#local = await applyGlobally(connection, later);
      });
    } catch (error) {
      await instance.close();
      throw toDuckdbError(error);
    }
    return instance;
  }

  async connect(): Promise<Connection> {
    const connection = await duckdb.connect(this.#database);
    try {
      await applyLocally(connection, this.#local);
      return connection;
    } catch (error) {
      duckdb.disconnect_sync(connection);
      throw error;
    }
  }

  /** Asks DuckDB whether it still takes work, and tells the sessions if not. Never rejects. */
  async checkAlive(): Promise<void> {
    try {
      await this.#withConnection((connection) => duckdb.query(connection, 'select 1'));
    } catch (thrown) {
      if (this.invalid || toDuckdbError(thrown).code !== 'FATAL') return;
      this.invalid = true;
      for (const session of this.sessions) session.onBroken();
    }
  }

  /** Never rejects: if the last checkpoint fails, the log still holds every commit. */
  async close(): Promise<void> {
    await Promise.all([...this.sessions].map((session) => session.close()));
    // Any native object that is not yet collected keeps the instance, and with it the file and
    // its lock. Detaching lets go of them now, and makes the checkpoint off the calling thread.
    await this.#withConnection(async (connection) => {
      const attached = await queryRows<[string]>(connection, ATTACHED);
      const last = 'rowkit_closing';
      await duckdb.query(connection, `attach ':memory:' as ${last} (read_write); use ${last}`);
      for (const [name] of attached) await duckdb.query(connection, `detach ${quoteName(name)}`);
    }).catch(() => {});
    duckdb.close_sync(this.#database);
  }

  async #withConnection(work: (connection: Connection) => Promise<unknown>): Promise<void> {
    const connection = await duckdb.connect(this.#database);
    try {
      await work(connection);
    } finally {
      duckdb.disconnect_sync(connection);
    }
  }
}

function openError(thrown: unknown): DbError {
  const error = toDuckdbError(thrown);
  if (['busy', 'denied', 'not-found'].includes(error.kind)) return error;
  const kind = error.code === 'IO' || error.code === 'Serialization' ? 'connection' : 'config';
  return new DbError(kind, error.message, { code: error.code, cause: thrown });
}
