import { isDeepStrictEqual } from 'node:util';
import { DbError } from '@rowkit/core';
import {
  readingOf,
  type Batch,
  type BulkWriter,
  type Cell,
  type Cursor,
  type Described,
  type Layout,
  type MaybePromise,
  type Query,
} from '@rowkit/core/driver';
import type { FoundTable } from '../../bulk/table.ts';
import type { Destination } from '../../bulk/writer.ts';
import type { Cells, CellSession } from '../../cell-session.ts';
import { cursorOver } from '../../cursor.ts';
import { dialect } from '../../dialect.ts';
import type { Opening } from '../../open-session.ts';
import { declaredColumns, type DeclaredColumn } from '../../write/declared-columns.ts';

/** A statement with its values, which the caller's thread has encoded. */
export interface Bound {
  readonly query: Query;
  readonly cells: readonly Cell[];
  /** The columns that they were rounded for. */
  readonly columns?: readonly DeclaredColumn[];
}

/** A result with its first rows. `read` gives the others, so that no message is long in the copying. */
export interface ResultStart {
  /** As JSON. */
  readonly fields: string;
  readonly first: Batch | null;
  readonly batchCount: number;
  readonly changed: number;
  readonly lastInsertRowid: number | bigint | undefined;
}

/** The code of the error for a statement that has not run, and must be rounded again. */
export const ALTERED = 'ROWKIT_ALTERED';

/** Gives a statement the reading that it came without. */
function withReading(query: Query): Query {
  return Object.assign(query, { reading: readingOf(query, dialect) });
}

/** What a connection does for the thread that opened it. All that goes in and out is plain data. */
export class Operations {
  readonly #open: (opening: Opening) => Promise<CellSession>;
  readonly #fields = new WeakMap<Layout, string>();
  #session!: CellSession;
  #cursor: Cursor | undefined;
  #writer: BulkWriter | undefined;

  constructor(open: (opening: Opening) => Promise<CellSession>) {
    this.#open = open;
  }

  async open(opening: Opening): Promise<void> {
    this.#session = await this.#open(opening);
  }

  async run(bound: Bound, rows: boolean): Promise<ResultStart> {
    const query = withReading(bound.query);
    const result = await this.#session.runCells(query, this.#cellsOf(bound, query), rows);
    const { layout, batches, changed, lastInsertRowid } = result;
    if (batches.length > 1) this.#cursor = cursorOver({ ...result, batches: batches.slice(1) });
    const [fields, first] = [this.#fieldsOf(layout), batches[0] ?? null];
    return { fields, first, batchCount: batches.length, changed, lastInsertRowid };
  }

  /** Gives the fields, as JSON. */
  async stream(bound: Bound): Promise<string> {
    const query = withReading(bound.query);
    this.#cursor = await this.#session.streamCells(query, this.#cellsOf(bound, query));
    return this.#fieldsOf(this.#cursor.layout);
  }

  read(): MaybePromise<Batch | null> {
    return this.#cursor!.read();
  }

  async closeCursor(): Promise<void> {
    await this.#cursor?.close();
    this.#cursor = undefined;
  }

  columns(query: Query): MaybePromise<DeclaredColumn[]> {
    const { database, scheduler } = this.#session;
    return scheduler.run(() => declaredColumns(database, withReading(query)));
  }

  execute(query: Query): MaybePromise<void> {
    return this.#session.execute(withReading(query));
  }

  prepare(query: Query): MaybePromise<void> {
    return this.#session.prepare(query);
  }

  describe(query: Query): Promise<Described> {
    return this.#session.describe(withReading(query));
  }

  begin(readOnly: boolean): MaybePromise<void> {
    return this.#session.begin({ readOnly });
  }

  table(name: string, schema: string | undefined): MaybePromise<FoundTable> {
    return this.#session.findTable(name, schema);
  }

  async startLoad(destination: Destination, columns: readonly { name: string }[]): Promise<void> {
    this.#writer = await this.#session.write(destination, columns);
  }

  load(batch: Batch): MaybePromise<void> {
    return this.#writer!.write(batch);
  }

  finishLoad(): MaybePromise<number | void> {
    return this.#writer!.finish();
  }

  backup(path: string): Promise<void> {
    return this.#session.backup(path);
  }

  #cellsOf({ cells, columns }: Bound, query: Query): Cells {
    if (!columns) return cells;
    return () => {
      if (isDeepStrictEqual(declaredColumns(this.#session.database, query), columns)) return cells;
      throw new DbError('conflict', 'the table was altered', { code: ALTERED });
    };
  }

  #fieldsOf(layout: Layout): string {
    let fields = this.#fields.get(layout);
    if (!fields) this.#fields.set(layout, (fields = JSON.stringify(layout.fields)));
    return fields;
  }
}
