import { quoteName, type BulkWriter, type Table, type TableColumn } from '@rowkit/core/driver';
import type { Activity } from '../calls/activity.ts';
import type { Catalog } from '../catalog.ts';
import type { Channel } from '../wire/channel.ts';
import { CopyWriter } from './copy-writer.ts';
import { describeTable, type Column, type TableDescription } from './describe-table.ts';
import { InsertWriter } from './insert-writer.ts';

/** Finds the tables that a session's rows are appended to. */
export class Tables {
  readonly #channel: Channel;
  readonly #activity: Activity;
  readonly #catalog: Catalog;
  /** The write in progress. */
  #writing: { readonly table: Table; readonly writer: CopyWriter | InsertWriter } | undefined;

  constructor(channel: Channel, activity: Activity, catalog: Catalog) {
    this.#channel = channel;
    this.#activity = activity;
    this.#catalog = catalog;
  }

  /** Describes a table or a view as it is now. */
  find(name: string, schema: string | undefined): Promise<Table> {
    const quoted = schema === undefined ? quoteName(name) : quoteName(schema, name);
    return this.#activity.track(async () => {
      // Core also asks in the middle of a write. The table is locked then, but an enum can grow.
      if (this.#writing && !(await this.#writing.writer.pause())) return this.#writing.table;
      const description = await describeTable(this.#channel, this.#catalog, quoted);
      const table: Table = {
        columns: description.columns,
        mayGrow: description.columns.some(({ type }) => type.kind === 'enum'),
        write: (columns) => this.#write(table, this.#writerFor(quoted, description, columns)),
      };
      return table;
    });
  }

  #writerFor(
    table: string,
    { columns: all, takesCopy, seesStatements, mayStage }: TableDescription,
    chosen: readonly TableColumn[],
  ): CopyWriter | InsertWriter {
    const columns = chosen as readonly Column[];
    const given = new Set(columns.map(({ name }) => name));
    return takesCopy && !all.some(({ name, bareDomain }) => bareDomain && !given.has(name))
      ? new CopyWriter(this.#channel, table, columns, seesStatements)
      : new InsertWriter(this.#channel, table, columns, mayStage);
  }

  #write(table: Table, writer: CopyWriter | InsertWriter): BulkWriter {
    const activity = this.#activity;
    const end = <T>(work: () => Promise<T>): Promise<T> => {
      this.#writing = undefined;
      return activity.track(work);
    };
    this.#writing = { table, writer };
    return {
      write: (batch) => activity.track(() => writer.write(batch)),
      finish: () => end(() => writer.finish()),
      discard: () => end(() => writer.discard()),
    };
  }
}
