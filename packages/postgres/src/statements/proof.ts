// The server keeps a marker's type when its column changes, and converts the value without a word.
// So a statement is sent behind proofs, which fail unless its tables are as they were described,
// and which leave them locked.

import { quoteName, type Reading, type TableName, type TargetColumn } from '@rowkit/core/driver';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import type { Exchange } from '../wire/exchange.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import { STATEMENT, writeCommand, writeDescribe, writeParse } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';
import type { Answer, Question } from './parser.ts';

/** With `xmax`, a change shows even to a snapshot that is older than it. */
const SHAPE = `array(
  select (attname, atttypid, atttypmod, xmax) from pg_catalog.pg_attribute
  where attrelid = pg_catalog.to_regclass($1) and attnum > 0 order by attnum)::pg_catalog.text`;
/** A failed cast is the one error that plain SQL can raise with words of its own. */
const ASSERT_SHAPE = `select where (case ${SHAPE} when $2 then null
  else 'rowkit: the columns of ' || $1 || ' have changed' end)::pg_catalog.bool`;

/** A query for those columns of one table that a statement's markers depend on. It is never run. */
export class Proof implements Question {
  readonly text: string;
  readonly oids = [];
  /** The server refuses to describe a named statement whose columns have changed. */
  readonly name: string;
  readonly #table: TableName;
  /** Where each listed expression is among the columns. Those of a `*` follow them. */
  readonly #listed: ReadonlyMap<string, number>;
  #columns: readonly ColumnDescription[] = [];
  /** Without a name, the catalog is compared with this. */
  #shape = '';

  constructor(table: TableName, expressions: readonly string[], all: boolean, name: string) {
    this.text = `select ${[...expressions, ...(all ? ['*'] : [])].join(', ')} from ${table.sql}`;
    this.name = name;
    this.#table = table;
    this.#listed = new Map(expressions.map((sql, index) => [sql, index]));
  }

  /** Asked before the description, so that a change between the two fails the proof. */
  async askShape(channel: Channel): Promise<void> {
    const [row] = await ask(channel, `select ${SHAPE}`, quoteName(...this.#table.parts));
    this.#shape = row?.[0] ?? '';
  }

  /** Takes the server's answer to it, and tells whether that was a description. */
  accept(answer: Answer): boolean {
    if (!answer.error) this.#columns = answer.columns;
    return !answer.error;
  }

  /** The type of a column of its table. */
  typeOf({ table, column, sql = '' }: TargetColumn): ColumnDescription | undefined {
    if (table.sql !== this.#table.sql) return undefined;
    const first = this.#listed.size;
    if (typeof column === 'number') return this.#columns[first + column];
    const listed = this.#listed.get(sql);
    if (listed !== undefined) return this.#columns[listed];
    return this.#columns.find(({ name }, index) => index >= first && name === column);
  }

  write(out: Writer, exchange: Exchange): void {
    if (this.name === '') {
      writeParse(out, '', this.text, []);
      writeCommand(out, ASSERT_SHAPE, [quoteName(...this.#table.parts), this.#shape]);
      exchange.skipCommand();
    }
    writeDescribe(out, STATEMENT, this.name);
    exchange.skipDescription();
  }
}

/** The proofs for a statement. `name` gives each its name, or none. */
export function proofsFor(reading: Reading, name: () => string): Proof[] {
  const tables = new Map<string, { table: TableName; stored: TargetColumn[] }>();
  const entryOf = (table: TableName): { stored: TargetColumn[] } =>
    tables.get(table.sql) ?? tables.set(table.sql, { table, stored: [] }).get(table.sql)!;
  let inferred = false;
  for (const { place } of reading.markers) {
    if (place.kind === 'assigned') entryOf(place.table).stored.push(place);
    else inferred ||= place.kind !== 'cast' && place.kind !== 'null-test';
  }
  // A marker that is not assigned may have its type from any column.
  if (inferred) [...reading.targets, ...reading.sources].forEach(entryOf);
  return [...tables.values()].map(({ table, stored }) => {
    const all = inferred || stored.some(({ sql }) => sql === undefined);
    const listed = stored.flatMap(({ sql, isPart }) => (sql && (isPart || !all) ? sql : []));
    return new Proof(table, [...new Set(listed)], all, name());
  });
}
