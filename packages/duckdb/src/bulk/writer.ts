import { randomUUID } from 'node:crypto';
import { quoteName, type Batch, type BulkWriter, type Query } from '@rowkit/core/driver';
import { executeText } from '../statements/execute.ts';
import type { NativeConnection } from '../connect/native-connection.ts';
import type { DuckField } from '../duck-type.ts';
import { TableAppender } from './table-appender.ts';
import { sqlName, type TableName } from '../statements/target.ts';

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
  readonly #connection: NativeConnection;
  readonly #target: TableName;
  readonly #columns: readonly DuckField[];
  /** All stored columns in the table's order, if rows go straight into it. */
  readonly #direct: readonly DuckField[] | undefined;
  readonly #stages: TableAppender[] = [];
  #appender: TableAppender | undefined;

  constructor(
    connection: NativeConnection,
    target: TableName,
    columns: readonly DuckField[],
    direct: readonly DuckField[] | undefined,
  ) {
    this.#connection = connection;
    this.#target = target;
    this.#columns = columns;
    this.#direct = direct;
  }

  write(batch: Batch): Promise<void> {
    return this.#connection.call(async () => {
      if (this.#stages.length === 1 && this.#appender!.bytes > TEMPORARY_BYTES) {
        this.#appender!.close();
        this.#appender = await this.#stage(this.#target.catalog, this.#target.schema);
      }
      this.#appender ??= this.#direct
        ? new TableAppender(this.#connection, this.#target, this.#direct, this.#columns)
        : await this.#stage('temp', 'main');
      await this.#appender.write(batch);
    });
  }

  finish(): Promise<void> {
    const connection = this.#connection;
    return connection.call(async () => {
      this.#appender?.close();
      const into = `${sqlName(this.#target)} (${this.#columnList()})`;
      for (const { name } of this.#stages) {
        // The limit keeps the scan on one thread, so that sequences count in the rows' order.
        const text = `insert into ${into} select * from ${sqlName(name)} limit ${NO_LIMIT}`;
        await executeText(connection, insertion(text));
      }
      await this.#dropStages();
    });
  }

  async discard(): Promise<void> {
    this.#appender?.discard();
    if (this.#stages.length === 0 || this.#connection.closed) return;
    // This fails only in a transaction that has failed, whose rollback drops them.
    await this.#connection.call(() => this.#dropStages()).catch(() => {});
  }

  #columnList(): string {
    return this.#columns.map(({ name }) => quoteName(name)).join(', ');
  }

  async #stage(catalog: string, schema: string): Promise<TableAppender> {
    const name = { catalog, schema, table: `rowkit_stage_${randomUUID().replaceAll('-', '')}` };
    const kind = catalog === 'temp' ? 'temporary table' : 'table';
    const like = `select ${this.#columnList()} from ${sqlName(this.#target)} limit 0`;
    await this.#connection.queryToEnd(`create ${kind} ${sqlName(name)} as ${like}`);
    const appender = new TableAppender(this.#connection, name, this.#columns, this.#columns);
    this.#stages.push(appender);
    return appender;
  }

  async #dropStages(): Promise<void> {
    for (const { name } of this.#stages.splice(0)) {
      await this.#connection.queryToEnd(`drop table ${sqlName(name)}`);
    }
  }
}
