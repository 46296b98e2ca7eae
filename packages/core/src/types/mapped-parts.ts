// A container passes each part of a parameter through the `write` of that part's type. A value of
// the wrong kind is left as it is, for the encoder to refuse.

import { setField } from './data-type.ts';
import { matchName } from './match-name.ts';
import type { AnyType, Write } from './type.ts';
import { isRecord, refuse } from './write/refusal.ts';

/** The `write` of an array, if its elements have one. */
export function writeArray(element: AnyType): Write | undefined {
  if (!element.writes) return undefined;
  return (value) => (Array.isArray(value) ? value.map((item) => element.written(item)) : value);
}

/** The `write` of a map, if its keys or values have one. */
export function writeMap(key: AnyType, item: AnyType): Write | undefined {
  if (!key.writes && !item.writes) return undefined;
  return (value) => {
    if (!(value instanceof Map) && !isRecord(value)) return value;
    const entries = value instanceof Map ? [...value] : Object.entries(value);
    const map = new Map(entries.map(([k, v]) => [key.written(k), item.written(v)]));
    return map.size === entries.length ? map : refuse('two keys of a map are equal once written');
  };
}

/** The `write` of a record, if a field has one. */
export function writeRecord(shape: Readonly<Record<string, AnyType>>): Write | undefined {
  const fields = Object.entries(shape).filter(([, type]) => type.writes);
  if (fields.length === 0) return undefined;
  return (value) => {
    if (!isRecord(value)) return value;
    const keys = Object.keys(value);
    const record = { ...value };
    for (const [name, type] of fields) {
      for (const index of matchName(keys, name)) {
        setField(record, keys[index]!, type.written(value[keys[index]!]));
      }
    }
    return record;
  };
}
