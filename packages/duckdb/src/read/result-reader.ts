import type { DataChunk, Result } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { Layout, StatementCache, type Batch } from '@rowkit/core/driver';
import { describeType, PLAIN_TYPES, type DuckField } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { nullCells, validityOf, type ColumnReader } from './column.ts';
import { readerFor } from './reader.ts';

const known = new StatementCache<ResultReader>(512);

/** Decodes the chunks of results that have the same columns. */
export class ResultReader {
  /** For a statement that returns no rows. */
  static readonly none = new ResultReader([]);

  readonly layout: Layout;
  readonly #readers: readonly ColumnReader[];

  private constructor(fields: readonly DuckField[]) {
    this.layout = new Layout(fields);
    this.#readers = fields.map(({ type }) => readerFor(type));
  }

  /** Goes by the result itself, as a statement's columns vary with its values and the schema. */
  static of(result: Result): ResultReader {
    if (duckdb.result_return_type(result) !== duckdb.ResultType.QUERY_RESULT) return this.none;
    const count = duckdb.column_count(result);
    let key = '';
    for (let index = 0; index < count; index++) {
      key += `${duckdb.column_name(result, index)}\0${typeName(result, index)}\0`;
    }
    if (key === 'Success\0BOOLEAN\0' && isEmptyAnswer(result)) return this.none;
    let reader = known.get(key);
    if (!reader) {
      const fields = Array.from({ length: count }, (_, index) => ({
        name: duckdb.column_name(result, index),
        type: describeType(duckdb.column_logical_type(result, index)),
      }));
      known.set(key, (reader = new ResultReader(fields)));
    }
    return reader;
  }

  read(chunk: DataChunk): Batch {
    const readers = this.#readers;
    const count = duckdb.data_chunk_get_size(chunk);
    const cells = nullCells(count * readers.length);
    let index = 0;
    try {
      for (; index < readers.length && count > 0; index++) {
        const vector = duckdb.data_chunk_get_vector(chunk, index);
        readers[index]!(vector, validityOf(vector, count), count, cells, index, readers.length);
      }
    } catch (error) {
      if (!(error instanceof DbError)) throw error;
      const column = this.layout.fields[index]!.name;
      throw new DbError(error.kind, `column "${column}": ${error.message}`, { column });
    }
    return { cells, count };
  }
}

/** Makes no native object for a plain type, since a short query would feel the cost of that. */
function typeName(result: Result, index: number): string {
  try {
    const id = duckdb.column_type(result, index);
    // JSON is a VARCHAR too.
    const plain = id === duckdb.Type.VARCHAR ? undefined : PLAIN_TYPES.get(id);
    if (plain) return plain.name;
  } catch {
    // The bindings have no number for the type.
  }
  return describeType(duckdb.column_logical_type(result, index)).name;
}

/** CHECKPOINT and its like are calls of a table function, whose one column never has a row. */
function isEmptyAnswer(result: Result): boolean {
  const selects = duckdb.result_statement_type(result) === duckdb.StatementType.SELECT;
  return !selects && duckdb.row_count(result) === 0;
}
