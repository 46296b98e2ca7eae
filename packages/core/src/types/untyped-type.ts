import { ANY } from './data-types.ts';
import { untypedReader } from './read/untyped.ts';
import { Type } from './type.ts';
import type { Param } from './write/param.ts';

class Untyped extends Type<unknown> {
  override of(value: unknown): Param {
    return value as Param;
  }
}

const UNTYPED = new Untyped({
  name: 'untyped()',
  dataType: ANY,
  nullable: true,
  plan: (source, column) => untypedReader(source, column) ?? ((cell) => cell),
});

/**
 * For generated modules: a type that only the compiler checks. A column is read, and a parameter
 * is bound, as it would be without a type.
 */
export function untyped<Input = unknown>(): Type<unknown, Input> {
  return UNTYPED;
}
