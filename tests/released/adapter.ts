// An adapter written against the release's `@rowkit/core/driver`. It may never need a change.
import { DbError, type Conn, type Pool } from '@rowkit/core';
import {
  checkOptions,
  encodeValues,
  encoderFor,
  inferType,
  is,
  Layout,
  openConn,
  openPool,
  poolRules,
  quoteName,
  StatementCache,
  type Batch,
  type BulkWriter,
  type Cell,
  type ConnectContext,
  type Cursor,
  type DataType,
  type Dialect,
  type Driver,
  type Query,
  type Result,
  type Session,
  type Table,
  type TableColumn,
} from '@rowkit/core/driver';

const INTEGER: DataType = { name: 'integer', kind: 'int', bits: 32, signed: true };
const COLUMN: TableColumn = { name: 'n', type: INTEGER, encode: encoderFor(INTEGER) };
const COMMIT: Query = {
  text: 'commit',
  markers: [],
  verb: 'commit',
  writesRows: false,
  hasStar: false,
  control: 'commit',
};

const dialect: Dialect = {
  nameQuotes: '"',
  dollarQuotes: false,
  escapeStrings: false,
  nestedComments: false,
  returnEndsComment: false,
  atMarkers: false,
  markers: 'numbered',
  maxParameters: 100,
  savepoints: false,
  serializable: true,
};

/** An engine that holds one list of integers: INSERT adds its values, and SELECT gives them all. */
class ListSession implements Session {
  readonly broken = false;
  readonly #layouts: StatementCache<Layout>;
  #cells: Cell[] = [];
  #before: Cell[] | undefined;

  constructor(context: ConnectContext) {
    this.#layouts = new StatementCache(context.statementCache);
  }

  get inTransaction(): boolean {
    return this.#before !== undefined;
  }

  run(query: Query, values: readonly unknown[]): Result {
    const layout = this.#layouts.get(query.text) ?? new Layout([COLUMN]);
    this.#layouts.set(query.text, layout);
    const added = encodeValues(query, values, (value) =>
      encoderFor(inferType(value) ?? INTEGER)(value),
    );
    if (query.writesRows) this.#cells.push(...added);
    const batch: Batch = { cells: [...this.#cells], count: this.#cells.length };
    const batches = query.verb === 'select' && batch.count > 0 ? [batch] : [];
    return { layout, batches, changed: query.writesRows ? added.length : 0 };
  }

  execute({ control }: Query): void {
    if (control === 'rollback') this.#cells = this.#before ?? this.#cells;
    if (control === 'rollback' || control === COMMIT.control) this.#before = undefined;
  }

  prepare(): void {}

  stream(query: Query, values: readonly unknown[]): Cursor {
    const { layout, batches } = this.run(query, values);
    const left = [...batches];
    return { layout, read: () => left.shift() ?? null, close() {} };
  }

  begin(): void {
    this.#before = [...this.#cells];
  }

  table(name: string): Table {
    if (name !== 'list') throw new DbError('not-found', `no table ${quoteName(name)}`);
    const staged: Cell[] = [];
    const writer: BulkWriter = {
      write: ({ cells, count }) => void staged.push(...cells.slice(0, count)),
      finish: () => void this.#cells.push(...staged),
      discard() {},
    };
    return { columns: [COLUMN], write: () => writer };
  }

  async cancel(): Promise<void> {}
  async close(): Promise<void> {}
}

const driver: Driver<ListSession> = {
  engine: 'list',
  dialect,
  defaultSize: 1,
  single: true,
  remote: false,
  pipelines: false,
  shares: false,
  extras: { pool: (_, { use }) => ({ isBroken: () => use((session) => session.broken) }) },
  connect: async (context) => new ListSession(context),
  async close() {},
};

export function openList(options = {}): Promise<Pool & { isBroken(): Promise<boolean> }> {
  checkOptions(options, { ...poolRules, verbose: is.boolean }, driver.engine);
  return openPool(driver, options);
}

export function connectList(): Promise<Conn> {
  return openConn(driver);
}
