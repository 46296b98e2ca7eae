import { randomUUID } from 'node:crypto';
import { quoteName, type Batch, type BulkWriter, type Query } from '@rowkit/core/driver';
import { executeText } from '../session/execute.ts';
import type { Link } from '../session/link.ts';
import { Sink, sqlName, type TableName } from './sink.ts';
import type { DuckColumn } from './table.ts';

/** A temporary table stays in memory, so what exceeds this is staged where it can go to disk. */
const TEMPORARY_BYTES = 32 * 2 ** 20;
/** DuckDB turns a small limit into a join, which loses the order. */
const NO_LIMIT = Number.MAX_SAFE_INTEGER;

function insertion(text: string): Query {
  return {
    text,
    markers: [],
    verb: 'insert',
    writesRows: true,
    hasStar: false,
    control: undefined,
  };
}

/**
 * Writes rows into a table. The native appender fills every column and cannot take rows back, so
 * where that will not do they are staged, in tables that only this transaction ever sees.
 */
export class DuckdbWriter implements BulkWriter {
  readonly #link: Link;
  readonly #target: TableName;
  readonly #columns: readonly DuckColumn[];
  /** All stored columns in the table's order, if rows go straight into it. */
  readonly #direct: readonly DuckColumn[] | undefined;
  readonly #stages: Sink[] = [];
  #sink: Sink | undefined;

  constructor(
    link: Link,
    target: TableName,
    columns: readonly DuckColumn[],
    direct: readonly DuckColumn[] | undefined,
  ) {
    this.#link = link;
    this.#target = target;
    this.#columns = columns;
    this.#direct = direct;
  }

  write(batch: Batch): Promise<void> {
    return this.#link.call(async () => {
      if (this.#stages.length === 1 && this.#sink!.bytes > TEMPORARY_BYTES) {
        this.#sink!.close();
        this.#sink = await this.#stage(this.#target.catalog, this.#target.schema);
      }
      this.#sink ??= this.#direct
        ? new Sink(this.#link, this.#target, this.#direct, this.#columns)
        : await this.#stage('temp', 'main');
      await this.#sink.write(batch);
    });
  }

  finish(): Promise<void> {
    const link = this.#link;
    return link.call(async () => {
      this.#sink?.close();
      const into = `${sqlName(this.#target)} (${this.#columnList()})`;
      for (const { name } of this.#stages) {
        // The limit keeps the scan on one thread, so that sequences count in the rows' order.
        const text = `insert into ${into} select * from ${sqlName(name)} limit ${NO_LIMIT}`;
        await executeText(link, insertion(text));
      }
      await this.#dropStages();
    });
  }

  async discard(): Promise<void> {
    this.#sink?.discard();
    if (this.#stages.length === 0 || this.#link.closed) return;
    // This fails only in a transaction that has failed, whose rollback drops them.
    await this.#link.call(() => this.#dropStages()).catch(() => {});
  }

  #columnList(): string {
    return this.#columns.map(({ name }) => quoteName(name)).join(', ');
  }

  async #stage(catalog: string, schema: string): Promise<Sink> {
    const name = { catalog, schema, table: `rowkit_stage_${randomUUID().replaceAll('-', '')}` };
    const kind = catalog === 'temp' ? 'temporary table' : 'table';
    const like = `select ${this.#columnList()} from ${sqlName(this.#target)} limit 0`;
    await this.#link.finish(`create ${kind} ${sqlName(name)} as ${like}`);
    const sink = new Sink(this.#link, name, this.#columns, this.#columns);
    this.#stages.push(sink);
    return sink;
  }

  async #dropStages(): Promise<void> {
    for (const { name } of this.#stages.splice(0)) {
      await this.#link.finish(`drop table ${sqlName(name)}`);
    }
  }
}
