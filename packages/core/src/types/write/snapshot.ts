import { types } from 'node:util';
import { checkNesting } from '../../limits.ts';
import { adopt } from '../../values/adopt.ts';
import { setField } from '../data-type.ts';
import { Param } from './param.ts';

/** Copies what is mutable, since a value may be encoded long after the call that took it. */
export function snapshot(given: unknown, depth: number): unknown {
  const value = adopt(given);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof Param)
    return new Param(value.type, snapshot(value.value, depth), value.failure);
  const inner = (item: unknown): unknown => snapshot(item, depth + 1);
  if (Array.isArray(value)) {
    checkNesting(depth);
    return value.map(inner);
  }
  if (value instanceof Map) {
    checkNesting(depth);
    return new Map([...value].map(([key, item]) => [inner(key), inner(item)]));
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  // A plain object of any realm has a prototype that has none.
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    if (value instanceof ArrayBuffer) return value.slice(0);
    return ArrayBuffer.isView(value) && types.isTypedArray(value) ? value.slice() : value;
  }
  checkNesting(depth);
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(value)) setField(copy, key, inner(value[key as keyof object]));
  return copy;
}
