import type { DataType } from '../types/data-type.ts';

/** A parameter of a statement. */
export interface ParamDescription {
  /** `id` for `:id`; `1` for `$1` or the first `?`. */
  readonly name: string;
  /** The engine's name for the type that it expects there, or `any` if it expects none. */
  readonly type: string;
  /** The same type in engine-neutral terms. */
  readonly dataType: DataType;
  /** False where all that it does is to be stored in a NOT NULL column. */
  readonly nullable: boolean;
}

/** A column of a statement's result. */
export interface ColumnDescription {
  /** Its name, without the overrides of an alias such as `"n!"`. */
  readonly name: string;
  /** The engine's name for its type, or `any` if only its values have types. */
  readonly type: string;
  /** The same type in engine-neutral terms. A count is an `int` of 53 bits. */
  readonly dataType: DataType;
  /** False only where NULL is impossible, or an alias says that it is. */
  readonly nullable: boolean;
}

/** What a statement takes and gives. */
export interface Description {
  readonly params: readonly ParamDescription[];
  readonly columns: readonly ColumnDescription[];
}
