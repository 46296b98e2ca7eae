import { quoteName, type BulkWriter, type Table, type TableColumn } from '@rowkit/core/driver';
import type { CallContext } from '../calls/call-context.ts';
import { CopyWriter } from './copy-writer.ts';
import { describeTable, type Column, type TableDescription } from './describe-table.ts';
import { InsertWriter } from './insert-writer.ts';

/** Finds the tables that a session's rows are appended to. */
export class Tables {
  readonly #context: CallContext;
  /** The write in progress. */
  #writing: { readonly table: Table; readonly writer: CopyWriter | InsertWriter } | undefined;

  constructor(context: CallContext) {
    this.#context = context;
  }

  /** Describes a table or a view as it is now. */
  find(name: string, schema: string | undefined): Promise<Table> {
    const quoted = schema === undefined ? quoteName(name) : quoteName(schema, name);
    const { channel, statements, activity, begin } = this.#context;
    return activity.track(async () => {
      // Core also asks in the middle of a write. The table is locked then, but an enum can grow.
      if (this.#writing && !(await this.#writing.writer.pause())) return this.#writing.table;
      // The questions change nothing, so they need not wait to see whether BEGIN succeeds.
      const asked = channel.together(
        () =>
          [
            begin.send(),
            describeTable(channel, statements.catalog, quoted),
            statements.isDirect(),
          ] as const,
      );
      await Promise.allSettled(asked);
      const [, description, direct] = await Promise.all(asked);
      const table: Table = {
        columns: description.columns,
        mayGrow: description.columns.some(({ type }) => type.kind === 'enum'),
        write: (columns) =>
          this.#write(table, this.#writerFor(quoted, description, columns, direct)),
      };
      return table;
    });
  }

  #writerFor(
    table: string,
    { columns: all, takesCopy, seesStatements, mayStage }: TableDescription,
    chosen: readonly TableColumn[],
    direct: boolean,
  ): CopyWriter | InsertWriter {
    const { channel } = this.#context;
    const columns = chosen as readonly Column[];
    const given = new Set(columns.map(({ name }) => name));
    return takesCopy && !all.some(({ name, bareDomain }) => bareDomain && !given.has(name))
      ? new CopyWriter(channel, table, columns, { single: seesStatements, direct })
      : new InsertWriter(channel, table, columns, mayStage);
  }

  #write(table: Table, writer: CopyWriter | InsertWriter): BulkWriter {
    const { activity } = this.#context;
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
