import {
  Layout,
  markerMismatch,
  readingOf,
  type Batch,
  type Cell,
  type Query,
  type Result,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { codeOf, toCompileError, toSqliteError } from '../errors.ts';
import { locksFile } from '../locks/locks-file.ts';
import { columnType } from '../read/column-type.ts';
import { nextBatch } from '../read/next-batch.ts';
import { InsertedRowid } from './inserted-rowid.ts';
import type { SchemaVersion } from './schema-version.ts';
import type { Target } from './target.ts';

type Native = Database.Statement<unknown[], Cell[]>;

const NO_COLUMNS = new Layout([]);
const NO_BATCHES: readonly Batch[] = [];
const UNBOUND = /^(Too few parameter|Missing named parameter)/;

function allBatches(rows: Iterator<Cell[]>): Batch[] {
  const batches: Batch[] = [];
  for (let batch; (batch = nextBatch(rows));) batches.push(batch);
  return batches;
}

function countOf(rows: Iterator<Cell[]>): number {
  let count = 0;
  while (!rows.next().done) count++;
  return count;
}

/** Has SQLite compile a statement. */
export function compile(database: Database.Database, text: string): Native {
  try {
    return database.prepare(text);
  } catch (error) {
    throw toCompileError(error);
  }
}

/** A compiled statement, and the layout of its result. */
export class Statement {
  readonly writes: boolean;
  readonly returnsRows: boolean;
  readonly #database: Database.Database;
  readonly #native: Native;
  readonly #schema: SchemaVersion;
  readonly #query: Query;
  readonly #target: Target | undefined;
  /** The same write with RETURNING, since SQLite counts no row that an INSTEAD OF trigger takes. */
  readonly #counting: Native | undefined;
  /** Whether another process could change its columns. */
  readonly #expands: boolean;
  #rowid: InsertedRowid | undefined;
  #locksFile: boolean | undefined;
  #layout = NO_COLUMNS;
  #columns: Database.ColumnDefinition[] | undefined;
  /** Whether its columns can change only with the main file's version. Unknown until that matters. */
  #followsVersion: boolean | undefined;
  /** The version that the layout is known to be right for. */
  #version: number | bigint | undefined;
  /** Whether it last gave at most one row. */
  #isLookup = false;

  /** Without `findTarget`, nobody is going to ask what it changed. */
  constructor(
    database: Database.Database,
    schema: SchemaVersion,
    query: Query,
    findTarget?: (name: string) => Target,
  ) {
    const native = compile(database, query.text);
    this.#database = database;
    this.#native = native;
    this.#schema = schema;
    this.#query = query;
    this.writes = !native.readonly && query.verb !== 'explain' && !readsJournalMode(query);
    this.returnsRows = native.reader;
    this.#expands = native.reader && query.hasStar && readingOf(query).expandsStar;
    if (native.reader) native.raw().safeIntegers();
    const table = findTarget && query.writesRows ? readingOf(query).targets[0] : undefined;
    this.#target = table && findTarget?.(table.sql);
    if (this.#target?.isView && !native.reader) {
      const { text } = query;
      const at = readingOf(query).returningAt;
      this.#counting = compile(database, `${text.slice(0, at)} returning 1 ${text.slice(at)}`);
    }
  }

  locksFile(): boolean {
    return (this.#locksFile ??= locksFile(this.#database, this.#query));
  }

  /** Runs to the end. */
  run(values: readonly Cell[], keepRows: boolean): Result {
    try {
      const rowid = keepRows && this.#target?.hasRowid ? this.#insertedRowid() : undefined;
      if (rowid === undefined) return this.#run(values, keepRows);
      rowid.watch();
      const { layout, batches, changed } = this.#run(values, keepRows);
      return { layout, batches, changed, lastInsertRowid: changed > 0 ? rowid.read() : undefined };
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
    const known = this.#columns;
    if (known && !this.#expands) return this.#layout;
    const columns = this.#native.columns();
    this.#version = undefined;
    const same =
      known?.length === columns.length &&
      columns.every(({ name, type }, i) => name === known[i]!.name && type === known[i]!.type);
    this.#columns = columns;
    if (same) return this.#layout;
    const fields = columns.map(({ name, type }) => ({ name, type: columnType(type) }));
    return (this.#layout = new Layout(fields));
  }

  /** `get` is no use: it ignores an error that comes after the first row. */
  #run(values: readonly Cell[], keepRows: boolean): Result {
    const { writesRows } = this.#query;
    if (!keepRows || !this.returnsRows) {
      const count = this.#count(values);
      return { layout: NO_COLUMNS, batches: NO_BATCHES, changed: writesRows ? count : 0 };
    }
    if (this.#expands && this.#isLookup && this.#watchesVersion()) return this.#lookUp(values);
    const batches = this.#isLookup
      ? this.#readAtOnce(values)
      : allBatches(this.#native.iterate(values));
    let count = 0;
    for (const batch of batches) count += batch.count;
    this.#isLookup = count <= 1;
    return { layout: this.layout(), batches, changed: writesRows ? count : 0 };
  }

  #watchesVersion(): boolean {
    if (this.writes || this.#schema.exposed) return false;
    // Were the main file not read anyway, asking would start a transaction's snapshot of it.
    return (this.#followsVersion ??=
      this.#columns!.some(({ database }) => database === 'main') && this.#schema.coversAll());
  }

  /** Asking for the columns of a `*` takes longer than a lookup; asking for the version, a fraction. */
  #lookUp(values: readonly Cell[]): Result {
    const rows = this.#native.iterate(values);
    const first = rows.next();
    // Without a row nothing can be learned, since the statement has let go of its snapshot.
    const version = first.done && this.#version === undefined ? undefined : this.#schema.read();
    const batches = first.done
      ? NO_BATCHES
      : [{ cells: first.value, count: 1 }, ...allBatches(rows)];
    this.#isLookup = batches.length <= 1;
    if (version === undefined || version !== this.#version) {
      this.layout();
      if (!first.done) {
        this.#version = version;
        this.#followsVersion = undefined;
      }
    }
    return { layout: this.#layout, batches, changed: 0 };
  }

  #count(values: readonly Cell[]): number {
    if (this.returnsRows) return countOf(this.#native.iterate(values));
    if (this.#counting) return countOf(this.#counting.iterate(values));
    if (this.#query.verb !== 'pragma') return this.#native.run(values).changes;
    // `run` takes one step, and incremental_vacuum needs one for each page.
    this.#database.exec(this.#query.text);
    return 0;
  }

  /** The cheapest start, but many rows would each outlive a garbage collection. */
  #readAtOnce(values: readonly Cell[]): Batch[] {
    const rows = values.length === 1 ? this.#native.all(values[0]) : this.#native.all(values);
    return rows.length === 1 ? [{ cells: rows[0]!, count: 1 }] : allBatches(rows.values());
  }

  #insertedRowid(): InsertedRowid | undefined {
    const query = this.#query;
    if (query.verb !== 'insert' && query.verb !== 'replace') return undefined;
    this.#rowid ??= new InsertedRowid(this.#database, this.#target!, readingOf(query).upserts);
    return this.#rowid;
  }

  #explained(error: unknown): unknown {
    const code = codeOf(error);
    if (code?.startsWith('SQLITE_CONSTRAINT') && this.#keptRows()) {
      return Object.assign(toSqliteError(error), { outcomeUnknown: true });
    }
    if (code !== undefined || !(error instanceof Error) || !UNBOUND.test(error.message)) {
      return error;
    }
    return markerMismatch(this.#query, readingOf(this.#query).strayMarker);
  }

  /** OR FAIL and RAISE(FAIL) commit the rows that came before the one at fault. */
  #keptRows(): boolean {
    if (!this.#query.writesRows || this.#database.inTransaction) return false;
    return Number(this.#database.prepare('select changes()').pluck().get()) > 0;
  }
}

/** SQLite takes that for a write, since the same instruction sets the mode. */
function readsJournalMode(query: Query): boolean {
  const pragma = query.verb === 'pragma' ? readingOf(query).pragma : undefined;
  return pragma?.name === 'journal_mode' && pragma.value === undefined;
}
