import { DbError } from '../errors.ts';
import type { Cell, DataType, Field } from './data-type.ts';

/** Turns a cell into the value asked for, or throws a `decode` error. */
export type Reader<T> = (cell: Cell) => T;

/** Plans the reading of cells of type `source`; `wanted` is the name of the type asked for. */
export type ReadPlan<T> = (source: DataType, column: SourceColumn, wanted: string) => Reader<T>;

/** The column that a reader reads from, or a part of it, as errors name it. */
export class SourceColumn {
  readonly #field: Field;
  readonly #path: string;

  constructor(field: Field, path = '') {
    this.#field = field;
    this.#path = path;
  }

  inside(part: string): SourceColumn {
    return new SourceColumn(this.#field, `${part} of ${this.#path}`);
  }

  fail(problem: string, cause?: unknown): never {
    const { name, type } = this.#field;
    const message = `${this.#path}column "${name}" (${type.name}) ${problem}`;
    throw new DbError('decode', message, { column: name, cause });
  }

  /** Fails for a cell that `wanted` does not read, and names a type that would. */
  mismatch(wanted: string, source: DataType, cell: Cell, problem = 'cannot be read as'): never {
    if (cell === null) this.fail(`is NULL, which ${wanted} does not allow; use ${wanted}.orNull`);
    this.fail(`${problem} ${wanted}; read it as ${suggest(source, cell)}`);
  }
}

function suggest(type: DataType, cell: Cell | undefined): string {
  if (Array.isArray(cell) && type.kind !== 'array') return `t.array(${suggest(type, cell[0])})`;
  switch (type.kind) {
    case 'dynamic':
      if (typeof cell === 'bigint') return Number.isSafeInteger(Number(cell)) ? 't.int' : 't.int64';
      if (typeof cell === 'number') return Number.isSafeInteger(cell) ? 't.int' : 't.float64';
      if (typeof cell === 'string') return 't.text';
      return cell instanceof Uint8Array ? 't.bytes' : 't.json';
    case 'int':
      if (typeof cell !== 'bigint') return 't.int';
      if (BigInt.asIntN(64, cell) === cell) return 't.int64';
      if (BigInt.asUintN(64, cell) === cell) return 't.uint64';
      if (BigInt.asIntN(128, cell) === cell) return 't.int128';
      return BigInt.asUintN(128, cell) === cell ? 't.uint128' : 't.decimal';
    case 'array':
      return Array.isArray(cell) || cell === undefined
        ? `t.array(${suggest(type.element, cell?.[0])})`
        : suggest(type.element, cell);
    case 'map':
      return `t.map(${suggest(type.key, undefined)}, ${suggest(type.value, undefined)})`;
    case 'record':
      return 't.record({ … })';
    case 'variant':
      return 'its own type, with value()';
    case 'enum':
    case 'other':
      return 't.text';
    default:
      return `t.${type.kind}`;
  }
}
