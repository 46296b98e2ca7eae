import {
  Layout,
  markerMismatch,
  type Batch,
  type Cell,
  type Query,
  type Result,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { codeOf, toSqliteError } from '../errors.ts';
import { columnType } from '../read/column-type.ts';
import { nextBatch } from '../read/next-batch.ts';

const NO_COLUMNS = new Layout([]);
const NO_BATCHES: readonly Batch[] = [];
/** A star that is not that of `count(*)`. */
const EXPANDING_STAR = /(?<!\()\*/;

let schemaChanges = 0;

/** Has every statement of this process ask for its columns again. */
export function noteSchemaChange(): void {
  schemaChanges++;
}

function allBatches(rows: Iterator<Cell[]>): Batch[] {
  const batches: Batch[] = [];
  for (let batch; (batch = nextBatch(rows));) batches.push(batch);
  return batches;
}

/** A compiled statement, and the layout of its result. */
export class Statement {
  readonly writes: boolean;
  readonly returnsRows: boolean;
  readonly #native: Database.Statement<unknown[], Cell[]>;
  readonly #query: Query;
  /** Whether another process could change its columns. */
  readonly #expands: boolean;
  #layout = NO_COLUMNS;
  #columns: Database.ColumnDefinition[] = [];
  #describedAt = -1;
  /** Whether it last gave at most one row. */
  #isLookup = false;

  constructor(database: Database.Database, query: Query) {
    try {
      this.#native = database.prepare(query.text);
    } catch (error) {
      throw codeOf(error)?.startsWith('SQLITE_ERROR') ? toSqliteError(error, 'syntax') : error;
    }
    this.#query = query;
    this.writes = !this.#native.readonly && query.verb !== 'explain';
    this.returnsRows = this.#native.reader;
    this.#expands = query.hasStar && EXPANDING_STAR.test(query.text);
    if (this.returnsRows) this.#native.raw().safeIntegers();
  }

  /** Runs to the end. `get` is no use: it ignores an error that comes after the first row. */
  run(values: readonly Cell[], keepRows: boolean): Result {
    const { writesRows } = this.#query;
    try {
      if (!this.returnsRows) {
        const { changes } = this.#native.run(values);
        return { layout: NO_COLUMNS, batches: NO_BATCHES, changed: writesRows ? changes : 0 };
      }
      if (keepRows) {
        const batches = this.#isLookup ? this.#readAtOnce(values) : this.#readInBatches(values);
        let count = 0;
        for (const batch of batches) count += batch.count;
        this.#isLookup = count <= 1;
        return { layout: this.layout(), batches, changed: writesRows ? count : 0 };
      }
      let count = 0;
      for (const rows = this.#native.iterate(values); !rows.next().done;) count++;
      return { layout: NO_COLUMNS, batches: NO_BATCHES, changed: writesRows ? count : 0 };
    } catch (error) {
      throw this.#explained(error);
    }
  }

  iterate(values: readonly Cell[]): Iterator<Cell[]> {
    try {
      return this.#native.iterate(values);
    } catch (error) {
      throw this.#explained(error);
    }
  }

  /** Call it after a step, which is when SQLite compiles the statement again for a new schema. */
  layout(): Layout {
    if (this.#describedAt === schemaChanges && !this.#expands) return this.#layout;
    const known = this.#columns;
    const columns = this.#native.columns();
    const same = columns.every(
      ({ name, type }, i) => name === known[i]?.name && type === known[i].type,
    );
    if (!same || columns.length !== known.length) {
      this.#layout = new Layout(
        columns.map(({ name, type }) => ({ name, type: columnType(type) })),
      );
      this.#columns = columns;
    }
    this.#describedAt = schemaChanges;
    return this.#layout;
  }

  /** The cheapest start, but many rows would each outlive a garbage collection. */
  #readAtOnce(values: readonly Cell[]): Batch[] {
    const rows = values.length === 1 ? this.#native.all(values[0]) : this.#native.all(values);
    return rows.length === 1 ? [{ cells: rows[0]!, count: 1 }] : allBatches(rows.values());
  }

  #readInBatches(values: readonly Cell[]): Batch[] {
    return allBatches(this.#native.iterate(values));
  }

  #explained(error: unknown): unknown {
    if (codeOf(error) !== undefined || !(error instanceof Error)) return error;
    if (!/^(Too few parameter|Missing named parameter)/.test(error.message)) return error;
    const [marker] = /[:@$]\w+/.exec(this.#query.text.replace(/'[^']*'|"[^"]*"/g, '')) ?? [];
    return markerMismatch(this.#query, marker);
  }
}
