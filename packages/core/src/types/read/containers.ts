import { parseFloat32s } from '../../values/float32.ts';
import { setField, TypedCell, type Cell, type DataType } from '../data-type.ts';
import { NameIndex } from '../match-name.ts';
import type { Reader, ReadPlan, SourceColumn } from '../source-column.ts';
import type { AnyType, Type } from '../type.ts';
import { isRecord } from '../write/refusal.ts';
import {
  DYNAMIC,
  holdsDecimal,
  storedEntries,
  storedItem,
  storedJson,
} from '../write/stored-json.ts';
import { refusing } from './numbers.ts';

/** Whether such a column keeps containers as JSON text. */
function holdsJson({ kind }: DataType): boolean {
  return kind === 'dynamic' || kind === 'json' || kind === 'text';
}

function itemReader<T>(type: Type<T, never>, column: SourceColumn): (json: unknown) => T {
  const read = type.reader(DYNAMIC, column);
  return (json) => read(storedItem(json, type.dataType));
}

/** Reads an array, or JSON text that holds one. */
export function readArray<T>(element: Type<T, never>): ReadPlan<T[]> {
  return (source, column, wanted) => {
    const inner = column.inside('an element');
    if (source.kind === 'array') {
      const nests = source.dimensions && source.element.kind !== 'array';
      const flat = element.reader(source.element, inner);
      const deep =
        nests && element.dataType.kind === 'array' ? element.reader(source, inner) : flat;
      const read: Reader<T> = deep === flat ? flat : (c) => (Array.isArray(c) ? deep(c) : flat(c));
      return (cell) =>
        Array.isArray(cell) ? cell.map(read) : column.mismatch(wanted, source, cell);
    }
    if (source.kind === 'other' && source.element) {
      const read = element.reader(source.element, inner);
      return (cell) =>
        typeof cell === 'string'
          ? parseFloat32s(cell).map(read)
          : column.mismatch(wanted, source, cell);
    }
    if (!holdsJson(source)) return refusing(source, column, wanted);
    const read = itemReader(element, inner);
    const keepDigits = holdsDecimal(element.dataType);
    return (cell) => {
      const json = storedJson(cell, keepDigits);
      return Array.isArray(json) ? json.map(read) : column.mismatch(wanted, source, cell);
    };
  };
}

/** Reads a map, or JSON text that holds pairs or an object. */
export function readMap<K, V>(key: Type<K, never>, value: Type<V, never>): ReadPlan<Map<K, V>> {
  return (source, column, wanted) => {
    const keys = column.inside('a key');
    const values = column.inside('a value');
    const build = <E>(entries: [E, E][], readKey: (e: E) => K, read: (e: E) => V): Map<K, V> => {
      const map = new Map(entries.map(([k, v]) => [readKey(k), read(v)]));
      if (map.size === entries.length) return map;
      return column.fail(`holds keys that are equal when read by ${wanted}`);
    };
    if (source.kind === 'map') {
      const readKey = key.reader(source.key, keys);
      const read = value.reader(source.value, values);
      return (cell) =>
        cell instanceof Map
          ? build([...cell], readKey, read)
          : column.mismatch(wanted, source, cell);
    }
    if (!holdsJson(source)) return refusing(source, column, wanted);
    const readKey = itemReader(key, keys);
    const read = itemReader(value, values);
    const keepDigits = holdsDecimal(key.dataType) || holdsDecimal(value.dataType);
    return (cell) => {
      const entries = storedEntries(storedJson(cell, keepDigits));
      return entries ? build(entries, readKey, read) : column.mismatch(wanted, source, cell);
    };
  };
}

type Fields = Readonly<Record<string, AnyType>>;
type RecordReader = (record: Record<string, unknown>) => Record<string, unknown>;

/** Reads a record, or JSON text that holds an object. */
export function readRecord(shape: Fields): ReadPlan<Record<string, unknown>> {
  return (source, column, wanted) => {
    if (source.kind === 'record') {
      const names = source.fields.map(({ name }) => name);
      let read: RecordReader | undefined;
      return (cell) => {
        if (!isRecord(cell)) return column.mismatch(wanted, source, cell);
        read ??= recordReader(shape, names, source.anonymous, column, (type, index, inner) =>
          type.reader(source.fields[index]!.type, inner),
        );
        return read(cell);
      };
    }
    if (!holdsJson(source)) return refusing(source, column, wanted);
    const keepDigits = Object.values(shape).some((type) => holdsDecimal(type.dataType));
    let names: string[] = [];
    let read: RecordReader | undefined;
    return (cell) => {
      const json = storedJson(cell, keepDigits);
      if (!isRecord(json) || json instanceof TypedCell)
        return column.mismatch(wanted, source, cell);
      const keys = Object.keys(json);
      if (!read || keys.length !== names.length || keys.some((key, i) => key !== names[i])) {
        read = recordReader(shape, keys, false, column, (type, _, inner) =>
          itemReader(type, inner),
        );
        names = keys;
      }
      return read(json);
    };
  };
}

function recordReader(
  shape: Fields,
  names: readonly string[],
  byPosition: boolean | undefined,
  column: SourceColumn,
  plan: (type: AnyType, index: number, column: SourceColumn) => Reader<unknown>,
): RecordReader {
  const index = new NameIndex(names);
  const fields = Object.entries(shape).map(([name, type], position) => {
    const [found, second] = byPosition ? [position] : index.find(name);
    if (second !== undefined) column.fail(`has several fields that match "${name}"`);
    const from = found === undefined ? undefined : names[found];
    if (from !== undefined)
      return { name, from, read: plan(type, found!, column.inside(`field "${name}"`)) };
    const { fallback } = type;
    if (fallback) return { name, from: name, read: () => fallback.value };
    return column.fail(`has no field "${name}"; its fields are ${names.join(', ')}`);
  });
  return (record) => {
    const result: Record<string, unknown> = {};
    for (const { name, from, read } of fields) setField(result, name, read(record[from] as Cell));
    return result;
  };
}
