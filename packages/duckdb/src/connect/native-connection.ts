import type { ClientContext, Connection, Result } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { duckdb } from '../native.ts';
import type { Instance } from './instance.ts';
import { mayBeFatal, toDuckdbError } from '../errors.ts';
import { interruptAtExit, listenForExit } from './exit.ts';

const INTERRUPT_EVERY = 5;

/** A native connection, on which one call runs at a time and can be stopped. */
export class NativeConnection {
  readonly handle: Connection;
  readonly instance: Instance;
  /** The call in progress has been told to stop. */
  stopped = false;
  /** Something failed, which may have made DuckDB give up on the open transaction. */
  mayHaveFailed = false;
  /** A cursor is open, perhaps in a transaction that is not the caller's. */
  streaming = false;
  /** Runs before the connection closes. */
  onClose: (() => void) | undefined;
  readonly #context: ClientContext;
  #inTransaction = false;
  #busy = false;
  #stoppable = false;
  #closing: Promise<void> | undefined;
  #settled: Promise<void> | undefined;
  #onSettled: (() => void) | undefined;

  constructor(handle: Connection, instance: Instance) {
    this.handle = handle;
    this.instance = instance;
    this.#context = duckdb.connection_get_client_context(handle);
    listenForExit();
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  /** Whether the caller has a transaction open. During a call, whether it had one before. */
  get inTransaction(): boolean {
    if (this.closed) return false;
    if (!this.#busy && !this.streaming) this.#inTransaction = this.engineInTransaction();
    return this.#inTransaction;
  }

  /** Asks DuckDB, which hands out a catalog only in a transaction. Never during a native call. */
  engineInTransaction(): boolean {
    return duckdb.client_context_get_catalog(this.#context, 'system') !== null;
  }

  /** Runs one call of the session, and turns its failure into a `DbError` about `sql`. */
  async call<T>(work: () => Promise<T>, sql?: string, stoppable = true): Promise<T> {
    if (this.closed) throw new DbError('connection', 'the connection to DuckDB has been closed');
    if (!this.inTransaction) this.mayHaveFailed = false;
    this.#busy = true;
    this.#stoppable = stoppable;
    if (stoppable) interruptAtExit.add(this.handle);
    try {
      return await work();
    } catch (thrown) {
      const error = toDuckdbError(thrown, sql);
      this.mayHaveFailed = true;
      if (mayBeFatal(error)) await this.instance.checkAlive();
      throw error;
    } finally {
      interruptAtExit.delete(this.handle);
      this.#busy = this.stopped = false;
      this.#onSettled?.();
    }
  }

  /** Runs one of the adapter's own statements. */
  query(sql: string): Promise<Result> {
    return duckdb.query(this.handle, sql);
  }

  /** Ends a call between two of its steps, where no interrupt can reach it. */
  throwIfStopped(): void {
    if (this.stopped) throw new DbError('cancelled', 'the call was stopped');
  }

  /** Interrupts the call in progress until it has settled. */
  cancel(): Promise<void> {
    if (!this.#busy) return Promise.resolve();
    return (this.#settled ??= new Promise((resolve) => {
      const interrupt = (): void => {
        if (this.#stoppable) duckdb.interrupt(this.handle);
      };
      // Each statement clears the flag as it starts. So one interrupt can be lost, and none can
      // reach a later call.
      const timer = setInterval(interrupt, INTERRUPT_EVERY);
      this.#onSettled = () => {
        clearInterval(timer);
        this.#settled = this.#onSettled = undefined;
        resolve();
      };
      this.stopped = this.#stoppable;
      interrupt();
    }));
  }

  /** Runs a statement that must not be interrupted, such as one that tidies up after a stop. */
  async queryToEnd(sql: string): Promise<void> {
    await this.unstoppable(() => this.query(sql));
  }

  /** Keeps interrupts away from one step of a call. */
  async unstoppable<T>(work: () => Promise<T>): Promise<T> {
    const stoppable = this.#stoppable;
    this.#stoppable = false;
    try {
      return await work();
    } finally {
      this.#stoppable = stoppable;
    }
  }

  /** `free` runs once no call is in progress. */
  close(free: () => void): Promise<void> {
    return (this.#closing ??= this.#close(free));
  }

  async #close(free: () => void): Promise<void> {
    await this.cancel();
    this.onClose?.();
    // A native object that is not yet collected would keep a transaction or a stream going.
    if (this.engineInTransaction()) {
      duckdb.interrupt(this.handle);
      await this.query('rollback').catch(() => {});
    }
    free();
    duckdb.disconnect_sync(this.handle);
  }
}
