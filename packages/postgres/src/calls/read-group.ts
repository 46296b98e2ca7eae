import type { Cell } from '@rowkit/core/driver';
import { Collector } from '../read/collector.ts';
import type { Statement } from '../statements/statement.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange, type RowSink } from '../wire/exchange.ts';
import { writeExecute } from '../wire/requests.ts';
import type { Call } from './call.ts';

const MAX_MEMBERS = 32;

/** A call in a group, and its rows. */
export interface Member {
  readonly call: Call;
  readonly cells: readonly Cell[];
  readonly rows: Collector;
}

/**
 * Calls of one statement that only reads, made in one tick by callers who share a session. They
 * share a Sync too, which spares the server a transaction and a write to its socket for each.
 * If one fails, the others are made again on their own.
 */
export class ReadGroup implements RowSink {
  readonly statement: Statement;
  readonly members: Member[] = [];
  readonly exchange = new Exchange('sync', true, this);

  constructor(statement: Statement) {
    this.statement = statement;
  }

  static suits(call: Call, statement: Statement): boolean {
    const plain = statement.onlyReads && statement.name !== '' && !statement.alone;
    return plain && call.anyOrder && call.rows && !call.solo;
  }

  get succeeded(): boolean {
    return !this.exchange.failed && this.exchange.completed === this.members.length;
  }

  /** The call that ran out of time, if one did. It is not given that time again. */
  get timedOut(): Call | undefined {
    const { error, completed } = this.exchange;
    const waited = error?.code === '57014' || error?.code === '55P03';
    return waited ? this.members[completed]?.call : undefined;
  }

  takes(statement: Statement): boolean {
    return statement === this.statement && this.members.length < MAX_MEMBERS;
  }

  join(call: Call, cells: readonly Cell[]): void {
    this.members.push({ call, cells, rows: new Collector(this.statement.columns) });
  }

  /** Calls `onEnd` when the reply is over, or at once if the request is too large to send. */
  send(channel: Channel, onEnd: () => void): void {
    try {
      channel.write((out) => {
        for (const { cells } of this.members) {
          this.statement.writeBind(out, '', cells, true);
          writeExecute(out, '', 0);
        }
      });
    } catch {
      return queueMicrotask(onEnd);
    }
    this.exchange.onEnd = onEnd;
    channel.send(this.exchange);
  }

  add(bytes: Buffer, start: number, end: number): void {
    this.members[this.exchange.completed]!.rows.add(bytes, start, end);
  }
}
