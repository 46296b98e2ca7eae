import { DbError } from '../errors.ts';
import { Type, type AnyType } from './type.ts';

/** An object of types, or one type for a result of one column. */
export type Shape = AnyType | { readonly [field: string]: AnyType };

/** The TypeScript type of the values that a shape reads. */
export type Infer<S> =
  S extends Type<infer T, never> ? T : { -readonly [Field in keyof S]: Infer<S[Field]> };

/** Throws `config` unless `shape` is a shape. */
export function checkShape(shape: unknown): asserts shape is Shape {
  if (shape instanceof Type) return;
  if (typeof shape !== 'object' || shape === null || Array.isArray(shape)) {
    throw new DbError('config', 'a shape is a type or an object of types, as in { id: t.int }');
  }
  if ('orNull' in shape && !Object.hasOwn(shape, 'orNull')) {
    // It would pass for a shape with no fields.
    const advice = 'import from rowkit or from the @rowkit packages, not from both';
    throw new DbError('config', `the type comes from another copy of rowkit; ${advice}`);
  }
  for (const name in shape) checkType(shape[name as keyof object], `field "${name}" of the shape`);
}

/** Throws `config` unless `type` is a type. */
export function checkType(type: unknown, what: string): asserts type is AnyType {
  if (!(type instanceof Type))
    throw new DbError('config', `${what} must be a type, such as t.text`);
}
