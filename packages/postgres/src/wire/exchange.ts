import type { DbError } from '@rowkit/core';
import type { ServerFields } from '../errors.ts';
import type { ColumnDescription } from './replies.ts';

/** Takes the rows of a reply. */
export interface RowSink {
  /** Throws only if the row is damaged. The bytes are lent: see `kept`. */
  add(bytes: Buffer, start: number, end: number): void;
  /** The server has described the rows that follow. */
  describe?(columns: readonly ColumnDescription[]): void;
  /** A statement has ended, and any further rows are the next one's. */
  complete?(tag: string): void;
}

/**
 * How a request ends. After `sync` and a simple `query` the server ends the implicit transaction
 * and reports that it is ready. After `flush` it keeps both that transaction and its portals, and
 * the reply is over with the first statement that completes or is suspended.
 */
export type Ending = 'sync' | 'query' | 'flush';

/** One request, and what the server has answered to it so far. */
export class Exchange {
  ending: Ending;
  /** Whether the request runs a statement of the caller's, which may store something. */
  runs: boolean;
  readonly rows: RowSink | undefined;
  /** Called once, when the reply is over or the connection is lost. */
  onEnd: (exchange: Exchange) => void = unobserved;
  /** Set by a request that has data for `COPY FROM STDIN`. */
  onCopyIn: (() => void) | undefined = undefined;
  /** Takes the notices that come with the reply, in place of the session. */
  onNotice: ((fields: ServerFields) => void) | undefined = undefined;
  /** Set by a request that takes the data of `COPY TO STDOUT`. */
  onCopyData: ((bytes: Buffer) => void) | undefined = undefined;

  /**
   * How many Bind messages were accepted, statements completed and results described. Each starts
   * below 0 where the adapter's own come first.
   */
  bound = 0;
  completed = 0;
  described = 0;
  /** That of the last statement completed, such as `INSERT 0 2`. */
  tag = '';
  suspended = false;
  parameters: readonly number[] | undefined = undefined;
  columns: readonly ColumnDescription[] | undefined = undefined;
  /** The server's error. */
  error: ServerFields | undefined = undefined;
  /** A failure that the client found. It goes before `error`. */
  failure: DbError | undefined = undefined;

  constructor(ending: Ending, runs: boolean, rows?: RowSink) {
    this.ending = ending;
    this.runs = runs;
    this.rows = rows;
  }

  /** Notes a command of the adapter's own, ahead of all that counts. */
  skipCommand(): void {
    this.bound--;
    this.completed--;
  }

  /** Notes a Describe of a query whose columns are of no interest, ahead of any that are. */
  skipDescription(): void {
    this.described--;
  }

  /** The number of rows that the last statement's tag ends in. */
  get count(): number {
    return Number(this.tag.slice(this.tag.lastIndexOf(' ') + 1));
  }

  get failed(): boolean {
    return this.error !== undefined || this.failure !== undefined;
  }
}

function unobserved(): void {}
