import { DbError, type BeginOptions, type Conn, type Pool, type Tx } from '@rowkit/core';
import * as kysely from 'kysely';
import { CompiledQuery, type DatabaseConnection, type QueryResult } from 'kysely';
import { runScript } from './script.ts';
import { mayBePragma, readSettings, shareSettings } from './sqlite-settings.ts';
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

/** Tells Kysely that the transaction is over, so that it frees the connection. Early 0.28 cannot be told. */
function markAborted(error: unknown): never {
  if (error instanceof DbError && error.kind === 'rolled-back' && !error.outcomeUnknown) {
    (kysely as Partial<typeof kysely>).markAsAbortedTransactionErrorOrThrow?.(error);
  }
  throw error;
}

/** A stack holds ten frames, and with rowkit's among them, Kysely's would crowd out the caller's. */
async function rethrow(error: unknown): Promise<never> {
  // SQLite fails at once, some turns before Kysely's promises lead back to the caller.
  for (let turn = 0; turn < 4; turn++) await undefined;
  if (error instanceof DbError) Error.captureStackTrace(error, rethrow);
  throw error;
}

/** A connection, for as long as Kysely has borrowed it. */
export class RowkitConnection implements DatabaseConnection {
  readonly #pool: Pool;
  readonly #conn: Conn;
  readonly #values: Values;
  readonly #scripts: boolean;
  #tx: Tx | undefined;
  #running: AbortController | undefined;
  #queries = 0;
  /** Takes the place of a plain release, if its only query was meant to outlast the borrowing. */
  #ending: (() => Promise<void>) | undefined;

  constructor(pool: Pool, conn: Conn, values: Values, scripts: boolean) {
    this.#pool = pool;
    this.#scripts = scripts;
    this.#conn = conn;
    this.#values = values;
  }

  async executeQuery<R>(query: Step, abortable?: Abortable): Promise<QueryResult<R>> {
    const first = this.#queries++ === 0;
    this.#ending = undefined;
    if (query[RUN]) return await query[RUN]().then(() => ({ rows: [] }));
    // Kysely's signal only ends its wait. Its caller's strategy says whether the query is stopped.
    this.#running = abortable?.signal && new AbortController();
    const options = this.#running && { signal: this.#running.signal };
    const values = this.#values;
    const watched = first && this.#pool.engine === 'sqlite' && mayBePragma(query.sql);
    const settings = watched ? await readSettings(this.#conn) : undefined;
    let rows;
    try {
      rows = await this.#conn.query(query.sql, values.parameters(query.parameters), options);
    } catch (error) {
      // Such an error is not the engine's: nothing was sent, as the text is no single statement.
      const unsent = error instanceof DbError && error.kind === 'syntax' && !error.code;
      if (!unsent || !this.#scripts || query.parameters.length > 0) return await rethrow(error);
      if (this.#tx) await this.#tx.script(query.sql, options);
      else if ((await runScript(this.#conn, query.sql, options)) === 'open' && first) {
        this.#ending = () => this.#refuseBegin();
      }
      return { rows: [] };
    }
    if (first && BEGINS.has(rows.command)) this.#ending = () => this.#refuseBegin();
    else if (settings && rows.command === 'PRAGMA') {
      this.#ending = () => shareSettings(this.#pool, this.#conn, settings);
    }
    return values.result(rows, this.#conn) as QueryResult<R> | Promise<QueryResult<R>>;
  }

  async *streamQuery<R>(
    query: CompiledQuery,
    chunkSize = Infinity,
    abortable?: Abortable,
  ): AsyncIterableIterator<QueryResult<R>> {
    if (!(chunkSize >= 1)) throw new DbError('config', 'chunkSize must be 1 or more');
    this.#queries++;
    this.#ending = undefined;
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

  release(): Promise<void> {
    return this.#ending?.() ?? this.#conn.release();
  }

  /** A raw `BEGIN` ends with its borrowing, and the writes meant for it would each commit. */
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
    if (tx) await (how === 'commit' ? tx.commit().catch(markAborted) : tx.rollback());
    else if (how === 'commit') throw new DbError('closed', 'the transaction has already ended');
  }
}
