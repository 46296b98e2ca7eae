import type { Batch, Cell, Result } from '@rowkit/core/driver';
import { Collector } from '../read/collector.ts';
import { Columns } from '../read/columns.ts';
import { hasMarkers, isPlanned } from '../statements/effects.ts';
import { Parameters } from '../statements/parameters.ts';
import { Statement } from '../statements/statement.ts';
import type { Statements } from '../statements/statements.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import { Queue } from '../wire/queue.ts';
import type { Activity } from './activity.ts';
import type { CallContext } from './call-context.ts';
import { encodeCached, type Fetch } from './attempt.ts';
import type { Call } from './call.ts';
import { confirmCommit } from './confirm-commit.ts';
import { afterCommit, changedRows, checkOutcome, checkStart } from './outcome.ts';
import { Repeats } from './repeats.ts';

const NO_BATCHES: readonly Batch[] = [];
const ALL_ROWS: Fetch = { portal: '', maxRows: 0, rows: true };
const NO_ROWS: Fetch = { ...ALL_ROWS, rows: false };

/**
 * Sends calls in the order made, without waiting for earlier replies where it need not. Each has its
 * own Sync, so outside a transaction one call's error is nothing to the others.
 */
export class Pipeline {
  readonly #context: CallContext;
  readonly #channel: Channel;
  readonly #statements: Statements;
  readonly #activity: Activity;
  readonly #repeats: Repeats;
  readonly #waiting = new Queue<Call>();
  /** The statements in flight that may prove stale. */
  readonly #doubted = new Set<Statement>();
  #inFlight = 0;
  #sent = 0;
  /** How many tasks are under way that need the channel to themselves. */
  #blocks = 0;

  constructor(context: CallContext) {
    const { channel, statements, activity } = (this.#context = context);
    this.#channel = channel;
    this.#statements = statements;
    this.#activity = activity;
    this.#repeats = new Repeats(context);
  }

  add(call: Call): void {
    this.#activity.begin();
    this.#waiting.push(call);
    if (this.#waiting.length === 1) this.#advance();
  }

  /** Does all that can be done now. */
  #advance(): void {
    while (this.#blocks === 0) {
      if (this.#repeats.pending) {
        if (this.#inFlight === 0) this.#block(this.#repeat());
        return;
      }
      const call = this.#waiting.first;
      if (!call) {
        if (this.#inFlight === 0 && !this.#channel.inTransaction) this.#statements.period++;
        return;
      }
      try {
        checkStart(this.#channel, call.query);
        const statement =
          this.#statements.find(call.query, call.values) ?? withoutDescription(call);
        if (this.#inFlight > 0 && (!statement || this.#mustWait(call, statement))) return;
        const cells = statement && encodeCached(this.#context, call.query, call.values, statement);
        if (cells) this.#send(call, statement, cells, false);
        else if (this.#inFlight > 0) return;
        else this.#block(this.#describe(call));
      } catch (error) {
        this.#fail(call, error);
      }
      this.#waiting.shift();
    }
  }

  #block(task: Promise<void>): void {
    this.#blocks++;
    void task.then(() => {
      this.#blocks--;
      this.#advance();
    });
  }

  /** Whether it could overtake a call that has to be made again. In a transaction none can. */
  #mustWait(call: Call, statement: Statement): boolean {
    if (statement.alone) return true;
    if (call.anyOrder || this.#channel.inTransaction) return false;
    for (const other of this.#doubted) {
      if (other !== statement && !(other.onlyReads && statement.onlyReads)) return true;
    }
    return false;
  }

  async #describe(call: Call): Promise<void> {
    const { query, values } = call;
    try {
      await this.#context.begin.send();
      const statement = await this.#statements.describe(query, values);
      checkStart(this.#channel, query);
      this.#send(call, statement, statement.parameters.encode(query, values), true);
    } catch (error) {
      this.#fail(call, error);
    }
  }

  async #repeat(): Promise<void> {
    this.#waiting.prepend(await this.#repeats.recover((call, error) => this.#fail(call, error)));
  }

  #send(call: Call, statement: Statement, cells: readonly Cell[], fresh: boolean): void {
    const rows = call.rows ? new Collector(statement.columns, call.taker) : undefined;
    const exchange = new Exchange('sync', true, rows);
    call.write(this.#context, exchange, call.query, statement, cells, rows ? ALL_ROWS : NO_ROWS);
    call.statement = statement;
    call.number = ++this.#sent;
    call.fresh = fresh;
    if (call.doubted && !call.guarded) this.#doubted.add(statement);
    if (statement.alone || call.begins) this.#blocks++;
    this.#inFlight++;
    exchange.onEnd = () => this.#answered(call, statement, exchange, rows);
    this.#channel.send(exchange);
  }

  #answered(call: Call, statement: Statement, exchange: Exchange, rows?: Collector): void {
    this.#inFlight--;
    if (statement.alone || call.begins) this.#blocks--;
    if (call.begins) this.#context.begin.answered(exchange);
    if (exchange.bound > 0 && !this.#channel.inTransaction) {
      statement.acceptedIn = this.#statements.period;
      this.#doubted.delete(statement);
    }
    if (this.#inFlight === 0 && this.#doubted.size > 0) this.#doubted.clear();
    this.#statements.answered(statement, exchange, call.sentAt);
    if (!(exchange.error && this.#putOff(call, statement, exchange))) {
      if (exchange.bound > 0) this.#repeats.ran(call);
      try {
        this.#settle(call, statement, exchange, rows);
      } catch (error) {
        this.#fail(call, error);
      }
    }
    this.#advance();
  }

  /** Sets a failed call aside to be made again, if it did not run and that may help. */
  #putOff(call: Call, statement: Statement, exchange: Exchange): boolean {
    const behindStale = this.#repeats.pending && exchange.error!.code === '25P02';
    if (!behindStale) {
      if (!call.metStaleStatement(exchange)) return false;
      this.#statements.evict(statement);
      if (this.#channel.inTransaction && !call.guarded && !call.begins) return false;
      call.repeats++;
    } else statement.acceptedIn = -1;
    call.refusal = exchange.error;
    this.#repeats.add(call);
    return true;
  }

  #settle(call: Call, statement: Statement, exchange: Exchange, rows?: Collector): void {
    checkOutcome(this.#channel, this.#statements, call.query, exchange);
    const changed = changedRows(exchange.tag);
    if (rows?.late) return this.#block(this.#settleLate(call, statement, rows, changed));
    const { layout } = statement.columns;
    if (rows) statement.confirmed = statement.sent;
    try {
      this.#succeed(call, { layout, batches: rows ? rows.take() : NO_BATCHES, changed });
    } catch (error) {
      this.#fail(call, afterCommit(this.#channel, statement, error));
    }
  }

  async #settleLate(
    call: Call,
    statement: Statement,
    rows: Collector,
    changed: number,
  ): Promise<void> {
    try {
      const batches = await rows.takeLate(this.#channel, this.#statements.catalog);
      if (rows.columns !== statement.columns) this.#statements.evict(statement);
      this.#succeed(call, { layout: rows.columns.layout, batches, changed });
    } catch (error) {
      this.#fail(call, afterCommit(this.#channel, statement, error));
    }
  }

  #succeed(call: Call, result: Result): void {
    if (!this.#channel.committedUnderCancel) return this.#resolve(call, result);
    confirmCommit(this.#channel).then(
      () => this.#resolve(call, result),
      (error: unknown) => this.#fail(call, error),
    );
  }

  #resolve(call: Call, result: Result): void {
    this.#activity.end();
    call.resolve(result);
  }

  #fail(call: Call, error: unknown): void {
    this.#activity.end();
    call.reject(error);
  }
}

/** A command with no markers, whose rows nobody reads, leaves nothing to ask the server. */
function withoutDescription({ query, rows }: Call): Statement | undefined {
  if (rows || isPlanned(query) || hasMarkers(query)) return undefined;
  const nothing = { parameters: Parameters.none, columns: Columns.none, proofs: [] };
  return new Statement(query, '', { text: query.text, ...nothing });
}
