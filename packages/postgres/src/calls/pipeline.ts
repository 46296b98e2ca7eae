import { DbError } from '@rowkit/core';
import type { Batch, Cell, Result } from '@rowkit/core/driver';
import { copyOf } from '../errors.ts';
import { Collector } from '../read/collector.ts';
import { Columns } from '../read/columns.ts';
import { isPlanned } from '../statements/effects.ts';
import { writeGuard, writeGuardEnd } from '../statements/guard.ts';
import { Statement } from '../statements/statement.ts';
import type { Statements } from '../statements/statements.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import { Queue } from '../wire/queue.ts';
import { writeExecute } from '../wire/requests.ts';
import type { Activity } from './activity.ts';
import type { Call } from './call.ts';
import { changedRows, checkOutcome, checkStart } from './outcome.ts';
import { ReadGroup } from './read-group.ts';
import { Repeats } from './repeats.ts';

const NO_BATCHES: readonly Batch[] = [];

/**
 * Sends calls in the order made, without waiting for earlier replies where it need not. Outside a
 * transaction one call's error is nothing to the others.
 */
export class Pipeline {
  readonly #channel: Channel;
  readonly #statements: Statements;
  readonly #activity: Activity;
  readonly #repeats: Repeats;
  readonly #waiting = new Queue<Call>();
  /** The statements in flight that may prove stale. */
  readonly #doubted = new Set<Statement>();
  /** The group that calls may still join. It counts as in flight. */
  #group: ReadGroup | undefined = undefined;
  #inFlight = 0;
  #sent = 0;
  /** How many tasks are under way that need the channel to themselves. */
  #blocks = 0;

  constructor(channel: Channel, statements: Statements, activity: Activity, processId: number) {
    this.#channel = channel;
    this.#statements = statements;
    this.#activity = activity;
    this.#repeats = new Repeats(channel, processId);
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
        const cells = statement && this.#encode(call, statement);
        if (cells && this.#inFlight > 0 && ReadGroup.suits(call, statement)) {
          this.#groupFor(statement).join(call, cells);
        } else if (cells) this.#send(call, statement, cells, false);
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

  /** Gives nothing if a value is refused by a type that its column may no longer have. */
  #encode({ query, values }: Call, statement: Statement): Cell[] | undefined {
    try {
      return statement.encode(query, values);
    } catch (error) {
      const sure = statement.describedIn === this.#statements.period || this.#channel.aborted;
      if (sure || !(error instanceof DbError && error.kind === 'bind')) throw error;
      return undefined;
    }
  }

  async #describe(call: Call): Promise<void> {
    const { query, values } = call;
    try {
      const statement = await this.#statements.describe(query, values);
      checkStart(this.#channel, query);
      this.#send(call, statement, statement.encode(query, values), true);
    } catch (error) {
      this.#fail(call, error);
    }
  }

  async #repeat(): Promise<void> {
    this.#waiting.prepend(await this.#repeats.recover((call, error) => this.#fail(call, error)));
  }

  #groupFor(statement: Statement): ReadGroup {
    if (this.#group?.takes(statement)) return this.#group;
    if (this.#group) this.#sendGroup();
    else process.nextTick(this.#sendGroup);
    this.#inFlight++;
    return (this.#group = new ReadGroup(statement));
  }

  readonly #sendGroup = (): void => {
    const group = this.#group!;
    this.#group = undefined;
    group.send(this.#channel, () => this.#groupAnswered(group));
  };

  #groupAnswered({ statement, members, exchange, succeeded, timedOut }: ReadGroup): void {
    const { layout } = statement.columns;
    const again: Call[] = [];
    for (const { call, rows } of members) {
      try {
        if (exchange.failure) throw copyOf(exchange.failure);
        if (call === timedOut) throw this.#channel.errorOf(exchange);
        if (succeeded) this.#succeed(call, { layout, batches: rows.take(), changed: 0 });
        else again.push(Object.assign(call, { solo: true }));
      } catch (error) {
        this.#fail(call, error);
      }
    }
    if (again.length > 0) this.#waiting.prepend(again);
    this.#inFlight--;
    this.#advance();
  }

  #send(call: Call, statement: Statement, cells: readonly Cell[], fresh: boolean): void {
    const channel = this.#channel;
    const { period } = this.#statements;
    const doubted = statement.key !== '' && statement.provenIn !== period;
    const guarded = doubted && channel.inTransaction;
    channel.write((out) => {
      if (guarded) writeGuard(out);
      statement.writeBind(out, '', cells, call.rows);
      if (guarded) writeGuardEnd(out);
      writeExecute(out, '', 0);
    });
    call.statement = statement;
    call.number = ++this.#sent;
    call.fresh = fresh;
    call.doubted = doubted;
    call.guarded = guarded;
    // If it is stale, the transaction refuses all that follows, so one guard serves them too.
    if (guarded) statement.provenIn = period;
    else if (doubted) this.#doubted.add(statement);
    if (statement.alone) this.#blocks++;
    this.#inFlight++;
    const rows = call.rows ? new Collector(statement.columns) : undefined;
    const exchange = new Exchange('sync', true, rows);
    exchange.onEnd = () => this.#answered(call, statement, exchange, rows);
    channel.send(exchange);
  }

  #answered(call: Call, statement: Statement, exchange: Exchange, rows?: Collector): void {
    this.#inFlight--;
    if (statement.alone) this.#blocks--;
    if (exchange.bound > 0 && !this.#channel.inTransaction) {
      statement.provenIn = this.#statements.period;
      this.#doubted.delete(statement);
    }
    if (this.#inFlight === 0 && this.#doubted.size > 0) this.#doubted.clear();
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
      if (this.#channel.inTransaction && !call.guarded) return false;
      call.repeats++;
    } else statement.provenIn = -1;
    call.refusal = exchange.error;
    this.#repeats.add(call);
    return true;
  }

  #settle(call: Call, statement: Statement, exchange: Exchange, rows?: Collector): void {
    checkOutcome(this.#channel, this.#statements, call.query, exchange);
    const changed = changedRows(exchange.tag);
    if (rows?.late) return this.#block(this.#settleLate(call, statement, rows, changed));
    const { layout } = statement.columns;
    this.#succeed(call, { layout, batches: rows ? rows.take() : NO_BATCHES, changed });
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
      // The statement itself has run, so it must not pass for one that can be tried again.
      const lost = error instanceof DbError && error.kind === 'connection';
      this.#fail(call, lost ? Object.assign(error, { outcomeUnknown: true }) : error);
    }
  }

  #succeed(call: Call, result: Result): void {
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
  if (rows || isPlanned(query) || /\$\d/.test(query.text)) return undefined;
  return new Statement(query, '', [], Columns.none);
}
