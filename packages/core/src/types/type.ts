import type { StandardSchemaV1 } from '@standard-schema/spec';
import { DbError, messageOf } from '../errors.ts';
import { TypedCell, type DataType } from './data-type.ts';
import type { Reader, ReadPlan, SourceColumn } from './source-column.ts';
import { Param } from './write/param.ts';

/** Any member of `t`, or a type made from one. */
export type AnyType = Type<unknown, never>;

/** What a type takes as a parameter. */
export type InputOf<T> = T extends Type<unknown, infer Input> ? Input : never;

/** Turns a caller's value into one that the underlying type takes. */
export type Write = (value: unknown) => unknown;

interface Definition<T> {
  readonly name: string;
  readonly dataType: DataType;
  readonly plan: ReadPlan<T>;
  readonly write?: Write | undefined;
  readonly depth?: number | undefined;
  readonly nullable?: boolean | undefined;
  readonly fallback?: { readonly value: T } | undefined;
}

/**
 * Reads a column as `T`, and takes `Input` as a parameter.
 *
 * @example
 * const Email = t.text.map((text) => text.toLowerCase()).orNull;
 */
export class Type<out T, in Input = T> {
  readonly #definition: Definition<T>;
  #orNull: Type<T | null, Input | null> | undefined;

  /** @internal */
  constructor(definition: Definition<T>) {
    this.#definition = definition;
  }

  /** Also reads NULL. */
  get orNull(): Type<T | null, Input | null> {
    const { write } = this.#definition;
    return (this.#orNull ??= new Type<T | null, Input | null>({
      ...this.#definition,
      nullable: true,
      write: write && ((value) => (value === null ? null : write(value))),
      plan: (source, column, wanted) => {
        const read = this.#definition.plan(source, column, wanted);
        return (cell) => (cell === null ? null : read(cell));
      },
    }));
  }

  /** Gives `value` where the result lacks the column. */
  default(value: T): Type<T, Input>;
  default<D>(value: D): Type<T | D, Input>;
  default<D>(value: D): Type<T | D, Input> {
    return new Type<T | D, Input>({ ...this.#definition, fallback: { value } });
  }

  /** Passes each value that is read through `read`. Parameters are not affected. */
  map<U>(read: (value: T) => U): Type<U, Input>;
  /**
   * A type of your own: values that are read pass through `read`, and parameters through `write`.
   *
   * @example
   * const Link = t.text.map((text) => new URL(text), (url) => url.href);
   * await db.exec('insert into pages (url) values ($1)', [Link.of(url)]);
   */
  map<U>(read: (value: T) => U, write: (value: U) => Input): Type<U, U>;
  map<U>(fn: (value: T) => U, write?: (value: U) => Input): Type<U, never> {
    if (typeof fn !== 'function' || (write !== undefined && typeof write !== 'function')) {
      throw new DbError('config', 'map takes a function that reads, and may take one that writes');
    }
    const { plan, fallback } = this.#definition;
    return new Type<U, never>({
      ...this.#definition,
      write: write ? (value) => this.written(write(value as U)) : this.#definition.write,
      fallback: fallback && { value: fn(fallback.value) },
      plan: (source, column, wanted) => {
        const read = plan(source, column, wanted);
        return (cell) => {
          const value = read(cell);
          try {
            return fn(value);
          } catch (error) {
            return column.fail(`holds a value that was refused: ${messageOf(error)}`, error);
          }
        };
      },
    });
  }

  /** Checks each value that is read with a Standard Schema, such as zod's, valibot's or arktype's. */
  validate<S extends StandardSchemaV1>(schema: S): Type<StandardSchemaV1.InferOutput<S>, Input> {
    if (typeof schema?.['~standard']?.validate !== 'function') {
      throw new DbError('config', 'validate takes a Standard Schema, such as one of zod');
    }
    return this.map((value) => {
      const result = schema['~standard'].validate(value);
      if (result instanceof Promise) {
        result.catch(() => undefined);
        throw new Error('the schema is asynchronous, and rows are read synchronously');
      }
      if (!result.issues) return result.value;
      throw Object.assign(new Error(result.issues.map(describeIssue).join('; ')), result);
    });
  }

  /** Marks a parameter as being of this type. */
  of(value: Input): Param {
    const { dataType, nullable } = this.#definition;
    try {
      const plain = this.written(value);
      // A JSON type takes null as JSON's own null, unless it allows NULL.
      return new Param(
        dataType,
        nullable && plain === null ? new TypedCell(dataType, null) : plain,
      );
    } catch (cause) {
      return new Param(dataType, undefined, { cause });
    }
  }

  /** @internal */
  get nullable(): boolean {
    return this.#definition.nullable ?? false;
  }

  /** @internal Whether a `write` of the caller's is anywhere in this type. */
  get writes(): boolean {
    return this.#definition.write !== undefined;
  }

  /** @internal The value after every `write` in this type. `undefined` is left to be refused. */
  written(value: unknown): unknown {
    const { write } = this.#definition;
    return write && value !== undefined && !(value instanceof Param) ? write(value) : value;
  }

  /** @internal */
  get name(): string {
    return this.#definition.name;
  }

  /** @internal */
  get dataType(): DataType {
    return this.#definition.dataType;
  }

  /** @internal */
  get depth(): number {
    return this.#definition.depth ?? 0;
  }

  /** @internal */
  get fallback(): { readonly value: T } | undefined {
    return this.#definition.fallback;
  }

  /** @internal Plans the reading of cells of type `source`. */
  reader(source: DataType, column: SourceColumn): Reader<T> {
    const { plan, name } = this.#definition;
    const read = plan(source, column, name);
    if (source.kind !== 'variant') return read;
    const readers = new WeakMap<DataType, Reader<T>>();
    return (cell) => {
      if (!(cell instanceof TypedCell)) return read(cell);
      let reader = readers.get(cell.type);
      if (!reader) readers.set(cell.type, (reader = this.reader(cell.type, column)));
      return reader(cell.cell);
    };
  }
}

function describeIssue({ message, path = [] }: StandardSchemaV1.Issue): string {
  const keys = path.map((part) => String(typeof part === 'object' ? part.key : part));
  return keys.length > 0 ? `${keys.join('.')}: ${message}` : message;
}
