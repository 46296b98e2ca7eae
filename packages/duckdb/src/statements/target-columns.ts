import { readingOf, type DataType, type Query, type TargetColumn } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import type { DuckField } from '../duck-type.ts';
import { columnsOf, inspect } from './inspect.ts';
import { findTarget } from './target.ts';

/** DuckDB ignores the case of ASCII letters only. */
function fold(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function holds(type: DataType, kinds: readonly DataType['kind'][]): boolean {
  if (type.kind === 'array') return holds(type.element, kinds);
  if (type.kind === 'map') return holds(type.value, kinds);
  if (type.kind === 'record') return type.fields.some((field) => holds(field.type, kinds));
  return kinds.includes(type.kind);
}

/** The columns that a statement can store into. On DuckDB it writes to one table at most. */
export class TargetColumns {
  /** Whether a fraction that is stored can only end up in a float, and not in a decimal. */
  readonly onlyFloats: boolean;
  readonly #columns: readonly DuckField[];
  readonly #byName: ReadonlyMap<string, DuckField>;

  private constructor(columns: readonly DuckField[]) {
    const some = (...kinds: DataType['kind'][]): boolean =>
      columns.some(({ type }) => holds(type, kinds));
    this.onlyFloats = some('float32', 'float64') && !some('decimal');
    this.#columns = columns;
    this.#byName = new Map(columns.map((column) => [fold(column.name), column]));
  }

  /** Asks DuckDB for them. */
  static async of(connection: NativeConnection, query: Query): Promise<TargetColumns> {
    const { targets, markers } = readingOf(query);
    const [table] = targets;
    if (!table) return new TargetColumns([]);
    const columns = await inspect(connection, `from ${table.sql}`, columnsOf);
    // A generated column has no position in an INSERT.
    const byPosition = markers.some(({ place, group }) =>
      (place.kind === 'assigned' ? [place] : (group?.columns ?? [])).some(
        ({ column }) => typeof column === 'number',
      ),
    );
    const target = byPosition ? await findTarget(connection, table.sql) : undefined;
    return new TargetColumns(columns.filter(({ name }) => !target?.generated.includes(name)));
  }

  /** The type of a column; `undefined` if there is no such column, which DuckDB will report. */
  typeOf({ column, isPart }: TargetColumn): DataType | undefined {
    if (isPart) return undefined;
    return (typeof column === 'number' ? this.#columns[column] : this.#byName.get(fold(column)))
      ?.type;
  }

  /** The type of these columns, if they have the same. */
  commonType(columns: readonly TargetColumn[]): DataType | undefined {
    const [first, ...others] = columns.map((column) => this.typeOf(column));
    return others.every((type) => type?.name === first?.name) ? first : undefined;
  }
}
