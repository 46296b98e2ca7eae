import { StatementCache, type Query } from '@rowkit/core/driver';
import { tryPrepare } from './execute.ts';
import type { NativeConnection } from '../connect/native-connection.ts';
import { Statement } from './statement.ts';
import { isReusable } from './query-traits.ts';

/**
 * The prepared statements of one connection. DuckDB plans them again after a change of schema,
 * but goes on reporting the old types of their markers, so any such change empties the cache.
 */
export class Statements {
  readonly #connection: NativeConnection;
  readonly #cache: StatementCache<Statement>;
  #version: number;
  /** Others see this connection's change only once its transaction ends. */
  #unannounced = false;
  /** This connection sees the others' change only once its transaction ends. */
  #behind = false;

  constructor(connection: NativeConnection, capacity: number) {
    this.#connection = connection;
    this.#cache = new StatementCache(capacity, (prepared) => prepared.free());
    this.#version = connection.instance.schemaVersion;
  }

  /** The cached statement for `query`, if it is still good. */
  find(query: Query): Statement | undefined {
    const { instance, inTransaction } = this.#connection;
    if (this.#version !== instance.schemaVersion || (this.#behind && !inTransaction)) {
      this.#cache.clear();
      this.#version = instance.schemaVersion;
      this.#behind = inTransaction;
    }
    return this.#cache.get(query.text);
  }

  /** Prepares a statement that `find` did not have. */
  async prepare(query: Query): Promise<Statement | undefined> {
    const handle = await tryPrepare(this.#connection, query.text);
    if (!handle) return undefined;
    const prepared = new Statement(handle, query);
    if (query.markers.length > 0 && isReusable(query)) {
      prepared.cached = this.#cache.set(query.text, prepared);
    }
    return prepared;
  }

  /** Tells every connection that this one may have changed the schema. */
  changed(): void {
    this.#connection.instance.schemaVersion++;
    this.#unannounced = true;
  }

  /** To be called whenever this connection is seen to be outside a transaction. */
  settle(): void {
    if (this.#unannounced) this.#connection.instance.schemaVersion++;
    if (this.#behind) this.#version = -1;
    this.#unannounced = false;
  }

  clear(): void {
    this.#cache.clear();
  }
}
