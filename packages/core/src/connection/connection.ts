import type { Session } from '../contract/session.ts';
import { DbError, toDbError, type ErrorDetails, type ErrorKind } from '../errors.ts';
import type { Query } from '../sql/query.ts';
import { Deadline } from '../waiting/deadline.ts';
import { isPromise, succeedsWithin, type MaybePromise } from '../waiting/promises.ts';
import type { Environment } from './environment.ts';
import { SessionChanges } from './session-changes.ts';
import { TransactionState } from './transaction-state.ts';

/** How long a server gets to answer a cancel before its connection is given up. */
const CANCEL_GRACE = 400;
const CLEANUP_TIMEOUT = 5000;

/** Without an engine's code, these kinds say that the engine itself raised no error. */
const CLIENT_KINDS = new Set<ErrorKind>(['bind', 'decode', 'limit', 'unsupported']);
const STOPPED_KINDS = new Set<ErrorKind>(['cancelled', 'connection', 'closed']);

type Work<T> = (session: Session) => MaybePromise<T>;

/** A cancel on its way. */
interface Stop {
  readonly error: (details: ErrorDetails) => DbError;
  readonly onIdle: () => void;
  readonly done: Promise<unknown>;
}

/** A session, and what core knows of it. Every call to an engine passes through here. */
export class Connection {
  readonly session: Session;
  readonly environment: Environment;
  readonly transaction = new TransactionState();
  readonly changes: SessionChanges;
  /** Calls started, and calls in progress. */
  calls = 0;
  active = 0;
  #stop: Stop | undefined;
  #closing: Promise<void> | undefined;
  #aborted = false;

  constructor(session: Session, environment: Environment) {
    this.session = session;
    this.environment = environment;
    this.changes = new SessionChanges(session, environment);
  }

  get broken(): boolean {
    return this.#closing !== undefined || this.session.broken;
  }

  /** Whether the engine has a transaction open that a statement could still end. */
  get inTransaction(): boolean {
    return this.session.inTransaction && !this.broken;
  }

  /** Runs a call, unless its time is up or its transaction has failed. */
  perform<T>(work: Work<T>, own: Deadline | undefined): MaybePromise<T> {
    if (this.#aborted) throw this.#gone();
    const deadline = Deadline.first(this.transaction.deadline, own);
    deadline?.check();
    this.transaction.check();
    return this.#start(work, deadline);
  }

  /** {@link perform}, for work that runs a caller's statement. */
  run<T>(query: Query, work: Work<T>, deadline: Deadline | undefined): MaybePromise<T> {
    if (!this.changes.note(query)) return this.perform(work, deadline);
    const saving = this.perform(() => this.changes.save(), deadline);
    return isPromise(saving)
      ? saving.then(() => this.perform(work, deadline))
      : this.perform(work, deadline);
  }

  /** Runs work that undoes or frees something. If it fails or stalls, so does the session. */
  async cleanUp(work: Work<void>): Promise<void> {
    try {
      await this.performAnyway(work);
    } catch {
      if (!this.environment.driver.single) await this.close();
    }
  }

  /** Runs work that a failed or overdue transaction still allows. */
  performAnyway<T>(work: Work<T>): Promise<T> {
    const timeout = this.environment.driver.remote ? CLEANUP_TIMEOUT : undefined;
    return this.#startAnyway(work, Deadline.of(undefined, timeout));
  }

  /** Runs the last step of a write: by its deadline or, if that has passed, as a clean-up. */
  complete<T>(work: Work<T>, own: Deadline | undefined): Promise<T> {
    const deadline = Deadline.first(this.transaction.deadline, own);
    return deadline?.passed ? this.performAnyway(work) : this.#startAnyway(work, deadline);
  }

  async #startAnyway<T>(work: Work<T>, deadline: Deadline | undefined): Promise<T> {
    const failure = this.transaction.recover();
    try {
      return await this.#start(work, deadline);
    } finally {
      // The earlier failure stands, whatever this work met.
      const later = this.transaction.recover();
      this.transaction.fail(failure ?? later);
    }
  }

  /** Stops the calls in progress. Those that do not finish first fail with `error`. */
  stop(error: Stop['error']): void {
    if (this.active === 0 || this.#stop) return;
    let onIdle!: () => void;
    const idle = new Promise<void>((resolve) => (onIdle = resolve));
    const stopped = Promise.all([idle, this.session.cancel()]);
    const done = this.environment.driver.remote
      ? succeedsWithin(stopped, CANCEL_GRACE).then((answered) =>
          answered ? undefined : this.close(),
        )
      : stopped;
    this.#stop = { error, onIdle, done };
  }

  /** Stops what runs, and closes the session under whoever holds it. */
  async abort(): Promise<void> {
    this.#aborted = true;
    this.stop((details) => new DbError('cancelled', 'cancelled by closing the pool', details));
    if (this.#stop) await succeedsWithin(this.#stop.done, CANCEL_GRACE);
    await this.close();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.session.close());
  }

  #gone(): DbError {
    return this.#aborted
      ? new DbError('closed', 'the pool was closed while this was in use')
      : new DbError('connection', 'the connection was lost');
  }

  #start<T>(work: Work<T>, deadline: Deadline | undefined): MaybePromise<T> {
    if (this.#closing) throw this.#failed(this.#gone());
    this.calls++;
    let result: MaybePromise<T>;
    try {
      result = work(this.session);
    } catch (error) {
      throw this.#failed(error);
    }
    if (isPromise(result)) return this.#await(result, deadline);
    this.#succeeded();
    return result;
  }

  async #await<T>(pending: Promise<T>, deadline: Deadline | undefined): Promise<T> {
    this.active++;
    const unwatch = deadline?.watch(() => this.stop((details) => deadline.error(details)));
    try {
      const result = await pending;
      this.#succeeded();
      return result;
    } catch (error) {
      throw this.#failed(error);
    } finally {
      unwatch?.();
      if (--this.active === 0 && this.#stop) {
        // Until the cancel has landed, it could hit the next call.
        this.#stop.onIdle();
        await this.#stop.done;
        this.#stop = undefined;
      }
    }
  }

  #succeeded(): void {
    // A session that broke after its answer fails the next call by itself.
    if (!this.transaction.open || !this.broken) this.transaction.follow(this.session.inTransaction);
  }

  #failed(thrown: unknown): DbError {
    let error = toDbError(thrown);
    if (this.#stop && STOPPED_KINDS.has(error.kind)) {
      const { code, outcomeUnknown } = error;
      error = this.#stop.error({ code, outcomeUnknown, cause: error });
    }
    const { transaction } = this;
    if (!transaction.open) return error;
    // A pipelined call, sent before the first error was known.
    if (transaction.failure) return transaction.refusal()!;
    // Nothing is stored while the transaction lasts, nor if it dies with its session.
    const uncommitted = this.session.inTransaction || this.broken;
    if (error.outcomeUnknown && uncommitted) Object.assign(error, { outcomeUnknown: false });
    const byEngine = error.code !== undefined || !CLIENT_KINDS.has(error.kind);
    if (byEngine || !this.session.inTransaction) transaction.fail(error);
    return error;
  }
}
