import type { DataType } from '../data-type.ts';

/** A parameter whose type the caller has stated, made by a type's `of`. */
export class Param {
  /** @internal */
  readonly type: DataType;
  /** @internal */
  readonly value: unknown;

  /** @internal */
  constructor(type: DataType, value: unknown) {
    this.type = type;
    this.value = value;
  }

  get [Symbol.toStringTag](): string {
    return 'Param';
  }
}
