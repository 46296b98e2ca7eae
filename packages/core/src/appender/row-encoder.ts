import { isDeepStrictEqual } from 'node:util';
import type { Table, TableColumn } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Layout } from '../rows/layout.ts';
import { Row } from '../rows/row.ts';
import type { Cell } from '../types/data-type.ts';
import { NameIndex } from '../types/match-name.ts';
import { describe, isRecord, placed, suggestingRound } from '../types/write/refusal.ts';
import { snapshot } from '../types/write/snapshot.ts';
import { Timestamp } from '../values/timestamp.ts';

/** Marks a name whose value goes to no column. */
const SKIPPED = -1;

/** A row as the caller gave it, and the columns that it was encoded for. */
export interface KeptRow {
  readonly number: number;
  readonly values: readonly unknown[];
  readonly columns: readonly TableColumn[];
}

/** Chooses a table's columns, and turns the rows that callers give into cells for them. */
export class RowEncoder {
  columns: readonly TableColumn[];
  /** Rows given so far, bad ones included. */
  count = 0;
  #table: Table;
  #names: NameIndex;
  /** With columns that the caller listed, other names in a row are meant to be left out. */
  readonly #listed: boolean;
  readonly #values: unknown[];
  /** The names of the last object or `Row`, and the column of each. */
  #keys: readonly string[] = [];
  #layout: Layout | undefined;
  #targets: readonly number[] = [];

  /** Without `listed`, the columns are those that `sample` names, or else all that can be set. */
  constructor(table: Table, listed: readonly string[] | undefined, sample?: unknown) {
    this.#table = table;
    this.#names = new NameIndex(table.columns.map(({ name }) => name));
    this.#listed = listed !== undefined;
    const settable = table.columns.filter(({ generated }) => !generated);
    const named = namesOf(sample)?.map((name) => this.#find(name));
    const sampled = settable.filter((column) => named?.includes(column));
    const usual = sampled.length > 0 ? sampled : settable.filter(({ hidden }) => !hidden);
    this.columns = listed ? this.#choose(listed) : usual;
    if (this.columns.length === 0)
      throw new DbError('unsupported', 'the table has no column to set');
    this.#values = new Array<unknown>(this.columns.length);
  }

  /** Takes a newer description. The columns stay those of the same names, in the same order. */
  follow(table: Table): void {
    this.#table = table;
    this.#names = new NameIndex(table.columns.map(({ name }) => name));
    this.#keys = [];
    this.#layout = undefined;
    this.columns = this.columns.map(({ name }) => {
      return this.#settable(
        name,
        table.columns.find((column) => column.name === name),
      );
    });
  }

  /** Encodes `rows`, with which `cells` start, again wherever a column's type has changed since. */
  update(rows: readonly KeptRow[], cells: Cell[]): void {
    const { columns } = this;
    let compared = columns;
    let changed: number[] = [];
    rows.forEach((row, place) => {
      if (row.columns !== compared) {
        compared = row.columns;
        changed = [...columns.keys()].filter(
          (index) => !isDeepStrictEqual(columns[index]!.type, compared[index]!.type),
        );
      }
      for (const index of changed) {
        try {
          cells[place * columns.length + index] = columns[index]!.encode(row.values[index]);
        } catch (error) {
          throw inCell(error, row.number, columns[index]!);
        }
      }
    });
  }

  /** Writes one row's cells from `offset` on, and gives about their size in bytes. */
  encode(row: unknown, cells: Cell[], offset: number, kept?: KeptRow[]): number {
    this.count++;
    const { columns } = this;
    const values = Array.isArray(row) ? this.#checked(row) : this.#ordered(row);
    let bytes = 0;
    let index = 0;
    try {
      for (; index < columns.length; index++) {
        const cell = columns[index]!.encode(values[index]);
        cells[offset + index] = cell;
        if (typeof cell === 'string') bytes += cell.length;
        else if (typeof cell === 'object') bytes += sizeOf(cell);
      }
    } catch (error) {
      throw inCell(error, this.count, columns[index]!);
    }
    kept?.push({ number: this.count, values: values.map((value) => snapshot(value, 0)), columns });
    return bytes;
  }

  /** The position among `columns` of a name or a position, or -1. */
  position(column: unknown): number {
    if (typeof column === 'string') return this.columns.indexOf(this.#find(column)!);
    return typeof column === 'number' && this.columns[column] ? column : -1;
  }

  /** The error for the row that is being given. */
  refusal(problem: string, column?: string): DbError {
    return new DbError('bind', `row ${this.count}: ${problem}`, { row: this.count, column });
  }

  #find(name: string): TableColumn | undefined {
    const found = this.#names.find(name);
    return found.length === 1 ? this.#table.columns[found[0]!] : undefined;
  }

  #noColumn(name: string): string {
    const shown = this.#table.columns.filter(({ hidden }) => !hidden);
    const names = shown.map((column) => `"${column.name}"`).join(', ');
    return `the table has no column "${name}"; it has ${names}`;
  }

  #choose(names: readonly string[]): TableColumn[] {
    const chosen = new Set<TableColumn>();
    for (const name of names) {
      const column = this.#settable(name, this.#find(name));
      if (chosen.has(column)) {
        throw new DbError('config', `column "${name}" is listed twice`, { column: name });
      }
      chosen.add(column);
    }
    return [...chosen];
  }

  #settable(name: string, column: TableColumn | undefined): TableColumn {
    if (!column) throw new DbError('not-found', this.#noColumn(name), { column: name });
    if (column.generated) throw new DbError('config', isGenerated(name), { column: name });
    return column;
  }

  #checked(row: readonly unknown[]): readonly unknown[] {
    const { columns } = this;
    if (row.length === columns.length) return row;
    const missing = columns[row.length]?.name;
    const counts = `it has ${row.length} values for ${columns.length} columns`;
    throw this.refusal(missing ? `${counts}, and none for "${missing}"` : counts, missing);
  }

  /** The values of an object or a `Row`, in column order. */
  #ordered(row: unknown): readonly unknown[] {
    const values = this.#values;
    if (row instanceof Row) {
      if (row.layout !== this.#layout) this.#match(namesOf(row)!, row.layout);
      const targets = this.#targets;
      for (let i = 0; i < targets.length; i++) {
        if (targets[i] !== SKIPPED) values[targets[i]!] = row.typed(i);
      }
      return values;
    }
    if (!isRecord(row)) throw this.refusal(`it is ${describe(row)}, not an array or an object`);
    const keys = Object.keys(row);
    const known = this.#keys;
    let same = keys.length === known.length && keys.length > 0;
    for (let i = 0; same && i < keys.length; i++) same = keys[i] === known[i];
    if (!same) this.#match(keys, undefined);
    const targets = this.#targets;
    const given = Object.values(row);
    for (let i = 0; i < targets.length; i++) {
      if (targets[i] !== SKIPPED) values[targets[i]!] = given[i];
    }
    return values;
  }

  /** Finds the column for each name. No value is dropped unless the caller or the table says so. */
  #match(keys: readonly string[], layout: Layout | undefined): void {
    const unset = new Set(this.columns);
    const targets = keys.map((key) => {
      const column = this.#find(key);
      const target = this.columns.indexOf(column!);
      if (target >= 0) {
        if (unset.delete(column!)) return target;
        throw this.refusal(`it has two values for "${column!.name}"`, column!.name);
      }
      if (this.#listed || column?.generated === 'computed') return SKIPPED;
      if (!column) throw this.refusal(this.#noColumn(key), key);
      const late = `"${key}" is not in the first row; list the columns with the columns option`;
      throw this.refusal(column.generated ? isGenerated(key) : late, column.name);
    });
    for (const { name } of unset) {
      throw this.refusal(
        `it has no value for "${name}"; pass null, or leave it out of columns`,
        name,
      );
    }
    this.#keys = keys;
    this.#layout = layout;
    this.#targets = targets;
  }
}

function inCell(error: unknown, row: number, { name: column }: TableColumn): unknown {
  return placed(suggestingRound(error), `row ${row}, column "${column}"`, { row, column });
}

function isGenerated(name: string): string {
  return `column "${name}" is generated, and cannot be set`;
}

function namesOf(row: unknown): string[] | undefined {
  if (row instanceof Row) return row.layout.fields.map(({ name }) => name);
  return isRecord(row) ? Object.keys(row) : undefined;
}

function sizeOf(cell: unknown): number {
  if (typeof cell === 'string' || cell instanceof Uint8Array) return cell.length;
  if (typeof cell !== 'object' || cell === null || cell instanceof Timestamp) return 8;
  let bytes = 8;
  for (const item of Array.isArray(cell) || cell instanceof Map ? cell : Object.values(cell)) {
    bytes += sizeOf(item);
  }
  return bytes;
}
