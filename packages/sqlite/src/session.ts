import {
  encodeValues,
  type Cursor,
  type MaybePromise,
  type Query,
  type Result,
  type Table,
} from '@rowkit/core/driver';
import { columnsOf } from './bulk/columns.ts';
import { CellSession, type Cells } from './cell-session.ts';
import type { ExtendedSession } from './extended-session.ts';
import { declaredColumns } from './write/declared-columns.ts';
import { encode } from './write/encode.ts';
import { roundedValues, rounds } from './write/rounded-values.ts';

/** One connection to SQLite, on the caller's thread. */
export class SqliteSession extends CellSession implements ExtendedSession {
  run(query: Query, values: readonly unknown[], rows: boolean): MaybePromise<Result> {
    return this.runCells(query, this.#encode(query, values), rows);
  }

  stream(query: Query, values: readonly unknown[]): MaybePromise<Cursor> {
    return this.streamCells(query, this.#encode(query, values));
  }

  async table(name: string, schema: string | undefined): Promise<Table> {
    const found = await this.findTable(name, schema);
    return { columns: columnsOf(found), write: (chosen) => this.write(found, chosen) };
  }

  #encode(query: Query, values: readonly unknown[]): Cells {
    if (!rounds(query)) return encodeValues(query, values, encode);
    return () => roundedValues(declaredColumns(this.database, query), query, values);
  }
}
