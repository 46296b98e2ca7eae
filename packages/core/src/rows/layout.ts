import { DbError } from '../errors.ts';
import type { Cell, DataType, Field } from '../types/data-type.ts';
import type { NameIndex } from '../types/match-name.ts';
import type { TypesByName } from '../types/read/types-by-name.ts';
import { untypedReader } from '../types/read/untyped.ts';
import { checkShape, checkType, type Shape } from '../types/shape.ts';
import { SourceColumn, type Reader } from '../types/source-column.ts';
import { Type, type AnyType } from '../types/type.ts';
import { nameIndexOf } from './column-alias.ts';
import { objectMapper, type MappedField, type Mapper } from './mapper.ts';

const LAST_WINS = "toObjects({ duplicates: 'last' })";

/** The mapper last made for a shape's fields, for shapes that are written anew at each call. */
interface Recent {
  readonly names: readonly string[];
  readonly types: readonly unknown[];
  readonly mapper: Mapper<unknown>;
}

/** The columns of a result, and every plan made so far for reading them. */
export class Layout {
  readonly fields: readonly Field[];
  readonly #readers: (WeakMap<AnyType, Reader<unknown>> | undefined)[] = [];
  /** The type that each column was last read as, which a loop over rows asks for again. */
  readonly #last: ({ type: AnyType; reader: Reader<unknown> } | undefined)[] = [];
  #names: NameIndex | undefined;
  #untyped: (Reader<unknown> | undefined)[] | undefined;
  #objects: Mapper<Record<string, unknown>> | undefined;
  #lastWins: Mapper<Record<string, unknown>> | undefined;
  #byName: WeakMap<Shape, Mapper<unknown>> | undefined;
  #byPosition: WeakMap<Shape, Mapper<unknown>> | undefined;
  #recent: Recent | undefined;
  #chosen: TypesByName | undefined;
  #twin: Layout | undefined;

  constructor(fields: readonly Field[]) {
    this.fields = fields;
  }

  /** @internal The same columns, whose untyped reads go by `chosen`. */
  reading(chosen: TypesByName): Layout {
    if (this.#twin === undefined || this.#twin.#chosen !== chosen) {
      this.#twin = new Layout(this.fields);
      this.#twin.#chosen = chosen;
    }
    return this.#twin;
  }

  /** @internal The name of the type that was chosen for untyped reads of `type`, if any. */
  readAs(type: DataType): string | undefined {
    if (this.#chosen === undefined) return undefined;
    const own = this.#chosen.find(type);
    if (own || type.kind !== 'array') return own?.name;
    const element = this.readAs(type.element);
    return element && `t.array(${element})`;
  }

  /** @internal The index of a column, or -1. An ambiguous name is an error. */
  find(column: number | string, remedy = 'a position'): number {
    if (typeof column !== 'string') return this.fields[column] === undefined ? -1 : column;
    const found = (this.#names ??= nameIndexOf(this.fields)).find(column);
    if (found.length <= 1) return found[0] ?? -1;
    const places = found.join(' and ');
    const message = `column "${column}" is ambiguous: it matches columns ${places}; use an alias or ${remedy}`;
    throw new DbError('decode', message, { column });
  }

  /** @internal */
  missing(column: number | string): never {
    const names = this.fields.map(({ name }) => `"${name}"`).join(', ') || 'none';
    const named = typeof column === 'string';
    const message = `no column ${named ? `"${column}"` : String(column)}; the result has ${names}`;
    throw new DbError('decode', message, { column: named ? column : undefined });
  }

  /** @internal */
  reader<T>(type: Type<T, never>, index: number): Reader<T> {
    const last = this.#last[index];
    if (last !== undefined && last.type === type) return last.reader as Reader<T>;
    const readers = (this.#readers[index] ??= new WeakMap());
    let reader = readers.get(type);
    if (!reader) {
      checkType(type, 'the first argument of get');
      const field = this.fields[index]!;
      readers.set(type, (reader = type.reader(field.type, new SourceColumn(field))));
    }
    this.#last[index] = { type, reader };
    return reader as Reader<T>;
  }

  /** @internal */
  value(cell: Cell, index: number): unknown {
    const read = this.#untypedReaders()[index];
    return read ? read(cell) : cell;
  }

  /** @internal */
  objects(duplicates?: 'error' | 'last'): Mapper<Record<string, unknown>> {
    if (duplicates !== 'last')
      return (this.#objects ??= this.#untypedMapper((name) => this.find(name, LAST_WINS)));
    return (this.#lastWins ??= this.#untypedMapper((name) =>
      this.fields.findLastIndex((field) => field.name === name),
    ));
  }

  /** @internal */
  arrays(): Mapper<unknown[]> {
    const readers = this.#untypedReaders();
    return (cells, offset) =>
      readers.map((read, index) => {
        const cell = cells[offset + index] as Cell;
        return read ? read(cell) : cell;
      });
  }

  /** @internal */
  mapper(shape: Shape, byPosition = false): Mapper<unknown> {
    const known = byPosition
      ? (this.#byPosition ??= new WeakMap())
      : (this.#byName ??= new WeakMap());
    let mapper = known.get(shape);
    if (mapper) return mapper;
    if (!byPosition && this.#recent && isAlike(shape, this.#recent)) return this.#recent.mapper;
    checkShape(shape);
    if (shape instanceof Type) mapper = this.#single(shape);
    else {
      const entries = Object.entries(shape);
      mapper = objectMapper(
        entries.map(([name, type], i) => this.#field(name, type, byPosition ? i : name)),
      );
      if (!byPosition)
        this.#recent = { names: Object.keys(shape), types: Object.values(shape), mapper };
    }
    known.set(shape, mapper);
    return mapper;
  }

  #single(type: AnyType): Mapper<unknown> {
    if (this.fields.length !== 1) {
      const message = `${type.name} alone reads one column, but the result has ${this.fields.length}; use an object of types`;
      throw new DbError('decode', message);
    }
    const read = this.reader(type, 0);
    return (cells, offset) => read(cells[offset] as Cell);
  }

  #field(name: string, type: AnyType, column: number | string): MappedField {
    const index = this.find(column);
    if (index >= 0) return { name, index, read: this.reader(type, index) };
    const fallback = type.fallback ?? this.missing(column);
    return { name, index: 0, read: () => fallback.value };
  }

  #untypedMapper(indexOf: (name: string) => number): Mapper<Record<string, unknown>> {
    const names = new Set(this.fields.map(({ name }) => name));
    return objectMapper(
      [...names].map((name) => {
        const index = indexOf(name);
        return { name, index, read: this.#untypedReaders()[index] };
      }),
    );
  }

  #untypedReaders(): (Reader<unknown> | undefined)[] {
    return (this.#untyped ??= this.fields.map((field) =>
      untypedReader(field.type, new SourceColumn(field), this.#chosen),
    ));
  }
}

function isAlike(shape: Shape, { names, types }: Recent): boolean {
  let count = 0;
  for (const name in shape) {
    if (name !== names[count] || shape[name as keyof Shape] !== types[count++]) return false;
  }
  return count === names.length && count > 0;
}
