import type { DataType } from '../data-type.ts';
import { SCALARS } from '../data-types.ts';

/** A parameter whose type the caller has stated, made by a type's `of`. */
export class Param {
  /** @internal */
  readonly type: DataType;
  /** @internal */
  readonly value: unknown;
  /** @internal What the type's `write` threw, which fails the call that gets this parameter. */
  readonly failure: { readonly cause: unknown } | undefined;

  /** @internal */
  constructor(type: DataType, value: unknown, failure?: { readonly cause: unknown }) {
    this.failure = failure;
    this.type = type;
    this.value = value;
  }

  get [Symbol.toStringTag](): string {
    return 'Param';
  }
}

/** Whether the value was made by `t.literal.of`: text for the engine to parse, with no check. */
export function isLiteral(value: unknown): boolean {
  return value instanceof Param && value.type === SCALARS.literal;
}
