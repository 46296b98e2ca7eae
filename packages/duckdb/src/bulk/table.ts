import { DbError } from '@rowkit/core';
import { quoteName, type Table, type TableColumn } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import type { DuckType } from '../duck-type.ts';
import { columnsOf, inspect } from '../statements/inspect.ts';
import { findTarget, sqlName, type Target } from '../statements/target.ts';
import { columnEncoder } from './column-encoder.ts';
import { DuckdbWriter } from './writer.ts';

/** A column of a table, with DuckDB's own description of its type. */
type DuckColumn = TableColumn & { readonly type: DuckType };

/** Finds a table as an INSERT would, and describes it as it is now. */
export async function findTable(
  connection: NativeConnection,
  table: string,
  schema: string | undefined,
): Promise<Table> {
  const target = await resolve(connection, table, schema);
  const fields = await inspect(connection, `from ${sqlName(target)}`, columnsOf);
  const columns = fields.map(({ name, type }): DuckColumn => {
    const column = { name, type, encode: columnEncoder(type) };
    return target.generated.includes(name) ? { ...column, generated: 'computed' } : column;
  });
  const stored = columns.filter(({ generated }) => !generated);
  return {
    columns,
    write(chosen, staged) {
      // The native appender works out defaults, checks and indexes on this thread, where a
      // function written in JavaScript would wait for this thread for ever.
      const direct =
        chosen.length === stored.length && !staged && !connection.instance.mayCallJavaScript;
      return new DuckdbWriter(
        connection,
        target,
        chosen as DuckColumn[],
        direct ? stored : undefined,
      );
    },
  };
}

/** `schema` is one name if there is such a schema or catalog, and otherwise `catalog.schema`. */
async function resolve(
  connection: NativeConnection,
  table: string,
  schema: string | undefined,
): Promise<Target> {
  const written = schema === undefined ? quoteName(table) : quoteName(schema, table);
  const names = [written];
  for (const { index } of schema?.matchAll(/(?<=.)\.(?=.)/gs) ?? []) {
    names.push(quoteName(schema!.slice(0, index), schema!.slice(index + 1), table));
  }
  for (const name of names) {
    const target = await findTarget(connection, name);
    if (target) return target;
  }
  // This fails for a missing table or a view just as the INSERT would.
  await inspect(connection, `insert into ${names.at(-1)} default values`, () => {});
  throw new DbError('unsupported', `DuckDB cannot describe "${table}" for a load; use INSERT`, {
    table,
    schema,
  });
}
