import { isDeepStrictEqual } from 'node:util';
import { DbError } from '@rowkit/core';
import type { TargetType } from '../engines/engine.ts';
import { leafOf, TEXT } from '../schema/column-type.ts';
import { converter } from '../values/converter.ts';
import type { Convert } from '../values/scalars.ts';
import type { ColumnPlan, Job, TablePlan } from './table-plan.ts';

/** Turns a column's values into those to store as `to`, and refuses any that would change. */
export function carrier(
  { source, target }: Job,
  { source: { type: from }, asked }: Pick<ColumnPlan, 'source' | 'asked'>,
  to: TargetType,
): Convert {
  // DuckDB takes some text for JSON that is none.
  const sure =
    !source.engine.dynamic && (source.engine === target.engine || leafOf(from).kind !== 'json');
  const convert: Convert =
    sure && isDeepStrictEqual(from, to.type) ? (value) => value : converter(from, to.type, asked);
  const refuses = target.engine.writer.refuses(to);
  if (!refuses) return convert;
  return (value) => {
    const converted = convert(value);
    return converted === undefined || refuses(converted) ? undefined : converted;
  };
}

/** A value that its column on the target cannot hold. The message does not show it. */
export class Misfit extends DbError {
  readonly #mayWiden: boolean;

  constructor(
    { target: { engine } }: Job,
    table: TablePlan,
    column: ColumnPlan,
    found: { readonly what: string; readonly binary: boolean; readonly row?: number },
  ) {
    const label = `${table.source.name}.${column.source.name}`;
    const type = engine.writer.typeName(found.binary ? { kind: 'bytes' } : TEXT, []);
    const option = `the option types: { '${label}': '${type}' }, or --type '${label}=${type}'`;
    const remedy = table.existing
      ? `alter that column of the target, or drop the table and use ${option}`
      : `choose its type with ${option}`;
    const place = found.row === undefined ? '' : ` in row ${found.row}`;
    const message =
      `table "${table.source.name}", column "${column.source.name}" holds ${found.what}${place}, ` +
      `which ${engine.title}'s ${column.target.native || 'column'} cannot hold as it is; ${remedy}`;
    super('data', message, {
      table: table.source.name,
      column: column.source.name,
      row: found.row,
    });
    this.#mayWiden = found.row !== undefined && column.target !== column.candidates.at(-1);
  }

  /** Whether the column has other types left to try. */
  get mayWiden(): boolean {
    return this.#mayWiden;
  }
}

/** Says what sort of value it is, and whether only bytes can hold it. */
export function sortOf(value: unknown): { what: string; binary: boolean } {
  if (value instanceof Uint8Array) return { what: 'bytes', binary: true };
  if (typeof value === 'number' || typeof value === 'bigint')
    return { what: 'a number', binary: false };
  if (typeof value !== 'string') return { what: 'a value', binary: false };
  const binary = value.includes('\0');
  return { what: binary ? 'text with NUL' : 'text', binary };
}
