import { DbError, type BeginOptions, type CallOptions, type Conn, type Tx } from '@rowkit/core';
import { CompiledQuery, type DatabaseConnection, type QueryResult } from 'kysely';
import type { Values } from './values/values.ts';

/** What Kysely 0.29 passes with a query that its caller may abort. */
interface Abortable {
  readonly signal?: AbortSignal | undefined;
}

const RUN = Symbol('run');
const BEGINS = new Set(['BEGIN', 'START', 'SAVEPOINT']);

/** A query, or a step of a transaction that rowkit's own methods run. */
interface Step extends CompiledQuery {
  readonly [RUN]?: () => Promise<unknown>;
}

/** A connection, for as long as Kysely has borrowed it. */
export class RowkitConnection implements DatabaseConnection {
  readonly #conn: Conn;
  readonly #values: Values;
  readonly #scripts: boolean;
  #tx: Tx | undefined;
  #running: AbortController | undefined;
  #queries = 0;
  /** Whether all that it has run is a raw `BEGIN`. */
  #onlyBegan = false;

  constructor(conn: Conn, values: Values, scripts: boolean) {
    this.#scripts = scripts;
    this.#conn = conn;
    this.#values = values;
  }

  async executeQuery<R>(query: Step, abortable?: Abortable): Promise<QueryResult<R>> {
    const first = this.#queries++ === 0;
    this.#onlyBegan = false;
    if (query[RUN]) return await query[RUN]().then(() => ({ rows: [] }));
    // Kysely's signal only ends its wait. Its caller's strategy says whether the query is stopped.
    this.#running = abortable?.signal && new AbortController();
    const options = this.#running && { signal: this.#running.signal };
    const values = this.#values;
    let rows;
    try {
      rows = await this.#conn.query(query.sql, values.parameters(query.parameters), options);
    } catch (error) {
      // Such an error is not the engine's: nothing was sent, as the text is no single statement.
      const unsent = error instanceof DbError && error.kind === 'syntax' && !error.code;
      if (!unsent || !this.#scripts || query.parameters.length > 0) throw error;
      await this.#script(query.sql, options);
      return { rows: [] };
    }
    this.#onlyBegan = first && BEGINS.has(rows.command);
    return values.result(rows, this.#conn) as QueryResult<R> | Promise<QueryResult<R>>;
  }

  async *streamQuery<R>(
    query: CompiledQuery,
    chunkSize = Infinity,
    abortable?: Abortable,
  ): AsyncIterableIterator<QueryResult<R>> {
    if (!(chunkSize >= 1)) throw new DbError('config', 'chunkSize must be 1 or more');
    this.#queries++;
    this.#onlyBegan = false;
    const stream = this.#conn.stream(query.sql, this.#values.parameters(query.parameters));
    const signal = abortable?.signal;
    // Closing stops the engine's work, and leaves a transaction usable.
    let closing: Promise<void> | undefined;
    const close = (): void => void (closing = stream.close()).catch(() => undefined);
    signal?.addEventListener('abort', close);
    try {
      for await (const batch of stream.batches()) {
        const rows = this.#values.objects(batch) as R[];
        for (let start = 0; start < rows.length; start += chunkSize) {
          yield { rows: rows.slice(start, start + chunkSize) };
        }
      }
    } catch (error) {
      if (!closing) throw error;
      await closing;
    } finally {
      signal?.removeEventListener('abort', close);
    }
  }

  cancelQuery(): Promise<void> {
    this.#running?.abort();
    return Promise.resolve();
  }

  async killSession(): Promise<void> {
    await this.cancelQuery();
    await this.#end('rollback');
    await this.#conn.close();
  }

  begin(text: string, options: BeginOptions): Promise<void> {
    return this.#logged(text, async () => void (this.#tx = await this.#conn.begin(options)));
  }

  end(how: 'commit' | 'rollback'): Promise<void> {
    return this.#logged(how, () => this.#end(how));
  }

  savepoint(verb: string, name: string): Promise<void> {
    const text = `${verb} "${name.replaceAll('"', '""')}"`;
    return this.#logged(text, () => this.#conn.exec(text));
  }

  /** A raw `BEGIN` ends with its borrowing, and the writes meant for it would each commit. */
  release(): Promise<void> {
    return this.#onlyBegan ? this.#refuseBegin() : this.#conn.release();
  }

  async #refuseBegin(): Promise<never> {
    await this.#conn.exec('rollback').finally(() => this.#conn.release());
    throw new DbError(
      'unsupported',
      "a raw BEGIN cannot run on the pool, as the next query may get another connection: use Kysely's transaction(), startTransaction() or connection()",
    );
  }

  /** Kysely logs what passes through `executeQuery`, and its own drivers send these steps there. */
  async #logged(text: string, run: () => Promise<unknown>): Promise<void> {
    const step: Step = { ...CompiledQuery.raw(text), [RUN]: run };
    await this.executeQuery(step);
  }

  async #end(how: 'commit' | 'rollback'): Promise<void> {
    const tx = this.#tx;
    this.#tx = undefined;
    if (tx) await tx[how]();
    else if (how === 'commit') throw new DbError('closed', 'the transaction has already ended');
  }

  /** Migrations hold several statements in one text, which pg runs as one transaction. */
  #script(text: string, options: CallOptions | undefined): Promise<void> {
    if (this.#tx) return this.#tx.script(text, options);
    return this.#conn.transaction((tx) => tx.script(text, options));
  }
}
