import { DbError } from '@rowkit/core';
import {
  encodeValues,
  Layout,
  messageOf,
  readingOf,
  StatementCache,
  type Batch,
  type BulkWriter,
  type Cell,
  type ConnectContext,
  type Cursor,
  type Described,
  type Query,
  type Result,
  type Table,
} from '@rowkit/core/driver';
import { columnsOf } from '../bulk/columns.ts';
import { loadDriver } from '../connect/load-driver.ts';
import { ENGINE } from '../dialect.ts';
import type { ExtendedSession } from '../extended-session.ts';
import type { Opening } from '../open-session.ts';
import type { PoolPragmas } from '../pragmas/pool-pragmas.ts';
import { learnPragmas } from '../pragmas/pragma-text.ts';
import { encode } from '../write/encode.ts';
import { roundedValues, rounds } from '../write/rounded-values.ts';
import { ALTERED, type Bound } from './inside/operations.ts';
import { Thread } from './thread.ts';

/** How long a cancelled read gets to end by itself, in milliseconds, before it is given up. */
const GRACE = 25;
/** Longer, since a stream's read is also cancelled when its caller merely stops early. */
const CURSOR_GRACE = 400;

/** A call in progress. */
interface Progress {
  cancelled: boolean;
  /** Its caller has had an error, and waits no more. */
  givenUp: boolean;
}

/** Opens a connection in a new worker thread. */
export async function openInWorker(
  opening: Opening,
  settings: PoolPragmas,
  { signal, onBroken }: ConnectContext,
): Promise<ExtendedSession> {
  // This thread checks the names that `pragma()` gets.
  const probe = new (await loadDriver())(':memory:');
  learnPragmas(probe);
  probe.close();
  let thread: Thread;
  try {
    thread = new Thread(settings);
  } catch (cause) {
    throw new DbError('config', `cannot start a worker thread: ${messageOf(cause)}`, { cause });
  }
  const session = new WorkerSession(thread, opening);
  const cancel = (): void => thread.cancel();
  signal.addEventListener('abort', cancel);
  try {
    await thread.hold(thread.call('open', opening));
    void thread.ended.then(() => session.wasClosed || onBroken());
    return session;
  } catch (error) {
    await session.close();
    throw error;
  } finally {
    signal.removeEventListener('abort', cancel);
  }
}

/** Without its reading, which cannot be copied to another thread. */
function plain({ text, markers, verb, writesRows, hasStar, control, round }: Query): Query {
  return { text, markers, verb, writesRows, hasStar, control, round };
}

/** A view would be copied with the whole of its buffer. */
function compact(cell: Cell): Cell {
  const isPart = cell instanceof Uint8Array && cell.length < cell.buffer.byteLength;
  return isPart ? new Uint8Array(cell) : cell;
}

function graceOf(query: Query): number | undefined {
  return readingOf(query).writes ? undefined : GRACE;
}

function ignore(): void {}

function cancelled(): DbError {
  return new DbError('cancelled', 'cancelled');
}

/** One connection to SQLite, in a worker thread. Values are encoded and decoded on this one. */
class WorkerSession implements ExtendedSession {
  wasClosed = false;
  readonly #thread: Thread;
  readonly #inMemory: boolean;
  readonly #layouts: StatementCache<Layout>;
  /** The end of the last call's work, and of its caller's wait. Neither rejects. */
  #worked: Promise<unknown> = Promise.resolve();
  #answered: Promise<unknown> = Promise.resolve();
  #cancel: (() => void) | undefined;

  constructor(thread: Thread, { path, statementCache }: Opening) {
    this.#thread = thread;
    this.#inMemory = path === undefined;
    this.#layouts = new StatementCache(statementCache);
  }

  get inTransaction(): boolean {
    return this.#thread.inTransaction;
  }

  get broken(): boolean {
    return this.wasClosed || this.#thread.ending;
  }

  get native(): never {
    const message = 'native is out of reach with workers: true, since it lives in another thread';
    throw new DbError('unsupported', message, { engine: ENGINE });
  }

  run(query: Query, values: readonly unknown[], rows: boolean): Promise<Result> {
    const thread = this.#thread;
    return this.#perform(graceOf(query), async (progress) => {
      const start = await this.#bind(query, values, progress, (bound) =>
        thread.call('run', bound, rows),
      );
      const { fields, first, batchCount, changed, lastInsertRowid } = start;
      const batches = first ? [first] : [];
      while (batches.length < batchCount) batches.push((await thread.call('read'))!);
      if (batchCount > 1) await thread.call('closeCursor');
      return { layout: this.#layoutOf(fields), batches, changed, lastInsertRowid };
    });
  }

  stream(query: Query, values: readonly unknown[]): Promise<Cursor> {
    const thread = this.#thread;
    return this.#perform(graceOf(query), async (progress) => {
      const fields = await this.#bind(query, values, progress, (bound) =>
        thread.call('stream', bound),
      );
      if (progress.givenUp) await thread.call('closeCursor');
      return {
        layout: this.#layoutOf(fields),
        read: () => this.#perform(graceOf(query) && CURSOR_GRACE, () => thread.call('read')),
        close: () => (this.broken ? undefined : this.#finish(() => thread.call('closeCursor'))),
      };
    });
  }

  execute(query: Query): Promise<void> {
    return this.#perform(graceOf(query), () => this.#thread.call('execute', plain(query)));
  }

  prepare(query: Query): Promise<void> {
    return this.#finish(() => this.#thread.call('prepare', plain(query)));
  }

  describe(query: Query): Promise<Described> {
    return this.#finish(() => this.#thread.call('describe', plain(query)));
  }

  begin({ readOnly }: { readOnly: boolean }): Promise<void> {
    return this.#finish(() => this.#thread.call('begin', readOnly));
  }

  async table(name: string, schema: string | undefined): Promise<Table> {
    const thread = this.#thread;
    const found = await this.#finish(() => thread.call('table', name, schema));
    const writer: BulkWriter = {
      write: ({ cells, count }: Batch) =>
        this.#finish(() => thread.call('load', { cells: cells.map(compact), count })),
      finish: () => this.#finish(() => thread.call('finishLoad')),
      discard: () => undefined,
    };
    return {
      columns: columnsOf(found),
      write: async (chosen) => {
        const names = chosen.map((column) => ({ name: column.name }));
        await this.#finish(() => thread.call('startLoad', found, names));
        return writer;
      },
    };
  }

  backup(path: string): Promise<void> {
    return this.#finish(() => this.#thread.call('backup', path));
  }

  cancel(): Promise<void> {
    this.#cancel?.();
    return Promise.resolve();
  }

  async close(): Promise<void> {
    const thread = this.#thread;
    this.wasClosed = true;
    this.#cancel?.();
    await this.#answered;
    thread.close();
    // If it is still at work, that is a read which was given up.
    if (!thread.isBusy) await thread.hold(thread.ended);
  }

  /** Encodes a statement's values, and has `send` run it. */
  async #bind<T>(
    query: Query,
    values: readonly unknown[],
    progress: Progress,
    send: (bound: Bound) => Promise<T>,
  ): Promise<T> {
    if (!rounds(query)) {
      return await send({ query: plain(query), cells: encodeValues(query, values, encode) });
    }
    for (;;) {
      const columns = await this.#thread.call('columns', plain(query));
      if (progress.cancelled) throw cancelled();
      try {
        const cells = roundedValues(columns, query, values);
        return await send({ query: plain(query), cells, columns });
      } catch (error) {
        if ((error as DbError).code !== ALTERED) throw error;
      }
    }
  }

  /** Runs work that is waited for even after a cancel, which only ends its wait for a lock. */
  #finish<T>(work: () => Promise<T>): Promise<T> {
    return this.#perform(undefined, work);
  }

  /** Runs one call. SQLite cannot be interrupted, so one with a `grace` may be left running. */
  #perform<T>(grace: number | undefined, work: (progress: Progress) => Promise<T>): Promise<T> {
    const progress = { cancelled: false, givenUp: false };
    let started = false;
    let timer: NodeJS.Timeout | undefined;
    const working = this.#worked.then(() => {
      if (progress.cancelled) throw cancelled();
      if (this.#thread.ending) throw new DbError('connection', 'the connection was lost');
      started = true;
      return work(progress);
    });
    this.#worked = working.then(ignore, ignore);
    const answer = new Promise<T>((resolve, reject) => {
      working.then(resolve, reject);
      const giveUp = (): void => {
        progress.givenUp = true;
        // A database in memory would go with its connection, so there the next call waits instead.
        if (!this.#inMemory) this.#thread.close();
        reject(cancelled());
      };
      this.#cancel = () => {
        progress.cancelled = true;
        if (!started) return reject(cancelled());
        this.#thread.cancel();
        if (grace !== undefined) timer ??= setTimeout(giveUp, grace);
      };
    }).finally(() => {
      clearTimeout(timer);
      this.#cancel = undefined;
    });
    this.#answered = answer.then(ignore, ignore);
    return this.#thread.hold(answer);
  }

  #layoutOf(fields: string): Layout {
    let layout = this.#layouts.get(fields);
    if (!layout) {
      this.#layouts.set(fields, (layout = new Layout(JSON.parse(fields) as Layout['fields'])));
    }
    return layout;
  }
}
