import { StatementCache, type Query } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { tryPrepare } from './execute.ts';
import { onlyReads } from './query-traits.ts';
import { Statement } from './statement.ts';

interface Entry {
  /** None if the statement is known to need preparing for each run. */
  statement: Statement | undefined;
  /** Whether DuckDB has been asked about reusing it, which is put off until its second run. */
  checked: boolean;
}

/**
 * The prepared statements of one connection. DuckDB plans them again after a change of schema,
 * but goes on reporting the old types of their markers, so any such change empties the cache.
 */
export class Statements {
  readonly #connection: NativeConnection;
  readonly #cache: StatementCache<Entry>;
  #version: number;
  /** Others see this connection's change only once its transaction ends. */
  #unannounced = false;
  /** This connection sees the others' change only once its transaction ends. */
  #behind = false;

  constructor(connection: NativeConnection, capacity: number) {
    this.#connection = connection;
    this.#cache = new StatementCache(capacity, ({ statement }) => statement?.free());
    this.#version = connection.instance.schemaVersion;
  }

  /** The cached statement for `query`, if it is known to be good. */
  find(query: Query): Statement | undefined {
    const entry = this.#entry(query);
    return entry?.checked ? entry.statement : undefined;
  }

  /** A statement that `find` did not have; `undefined` if DuckDB runs it as several. */
  async prepare(query: Query): Promise<Statement | undefined> {
    const connection = this.#connection;
    // The same text without its values must meet the check of its markers.
    const entry = query.markers.length > 0 ? this.#entry(query) : undefined;
    if (entry?.statement) {
      const reusable = await entry.statement.isReusable(connection, query);
      entry.checked = true;
      if (reusable) return entry.statement;
      entry.statement.free();
      entry.statement = undefined;
    }
    const handle = await tryPrepare(connection, query.text);
    const statement = handle && (await Statement.from(connection, query, handle));
    if (statement && !entry && query.markers.length > 0 && (query.writesRows || onlyReads(query))) {
      statement.cached = this.#cache.set(query.text, { statement, checked: false });
    }
    return statement;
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

  #entry(query: Query): Entry | undefined {
    const { instance, inTransaction } = this.#connection;
    if (this.#version !== instance.schemaVersion || (this.#behind && !inTransaction)) {
      this.#cache.clear();
      this.#version = instance.schemaVersion;
      this.#behind = inTransaction;
    }
    return this.#cache.get(query.text);
  }
}
