import { narrowInteger } from '../../values/decimal.ts';
import { parseJson } from '../../values/json.ts';
import { setField, TypedCell, type Cell, type DataType } from '../data-type.ts';
import { SCALARS } from '../data-types.ts';
import { jsonText } from './json-text.ts';
import { isRecord, refuse } from './refusal.ts';
import type { Encoder } from './scalars.ts';
import { encodeStoredAs } from './stored.ts';
import { DYNAMIC, storedEntries, storedItem, storedJson } from './stored-json.ts';

/** Encodes a cell that has a type of its own, such as another engine's, for `target`. */
export function convert(typed: TypedCell, target: DataType, encode: Encoder): Cell {
  const { type, cell } = typed;
  if (cell === null) return null;
  if (cell instanceof TypedCell) return convert(cell, target, encode);
  if (type.kind === 'dynamic') return encode(fromStored(cell, target));
  if (target.kind === 'dynamic') return encodeStoredAs(typed);
  if (target.kind === 'variant') return typed;
  if (type === SCALARS.literal) return cell;
  if (type.kind === 'json' && target.kind !== 'json' && target.kind !== 'text') {
    const value = parseJson(cell as string);
    return value === null ? refuse(`JSON null cannot be stored as ${target.name}`) : encode(value);
  }
  const isContainer = type.kind === 'array' || type.kind === 'record' || type.kind === 'map';
  if (isContainer && (target.kind === 'json' || target.kind === 'text'))
    return jsonText(typed, true);
  if (target.kind === 'json' && ['date', 'time', 'uuid', 'enum'].includes(type.kind)) {
    return jsonText(cell);
  }
  return encode(unwrap(typed));
}

/** The cell as a plain value whose parts, if it has any, keep their types. */
export function unwrap({ type, cell }: TypedCell): unknown {
  if (typeof cell !== 'object' || cell === null) return cell;
  switch (type.kind) {
    case 'array':
      return (cell as Cell[]).map((item) => {
        const deeper = Array.isArray(item) && type.element.kind !== 'array';
        return new TypedCell(deeper ? type : type.element, item);
      });
    case 'record': {
      const record: Record<string, TypedCell> = {};
      for (const { name, type: field } of type.fields) {
        setField(record, name, new TypedCell(field, (cell as Record<string, Cell>)[name] ?? null));
      }
      return record;
    }
    case 'map': {
      const entries = [...(cell as Map<Cell, Cell>)];
      return new Map(
        entries.map(([key, item]) => [
          new TypedCell(type.key, key),
          new TypedCell(type.value, item),
        ]),
      );
    }
    default:
      return cell;
  }
}

/** The value that a dynamically typed cell stands for in a column of `target`. */
function fromStored(cell: Cell, target: DataType): unknown {
  const item = (json: unknown, type: DataType): TypedCell =>
    new TypedCell(DYNAMIC, storedItem(json, type));
  if (typeof cell === 'bigint') {
    // Its unit is unknown, so it must not pass for microseconds.
    return target.kind === 'timestamp' ? Number(cell) : narrowInteger(cell);
  }
  if (target.kind !== 'array' && target.kind !== 'record' && target.kind !== 'map') return cell;
  const json = storedJson(cell);
  if (target.kind === 'array' && Array.isArray(json)) {
    const { element, dimensions } = target;
    const nests = dimensions && element.kind !== 'array' && element.kind !== 'json';
    return json.map((inner) =>
      nests && Array.isArray(inner) ? fromStored(inner, target) : item(inner, element),
    );
  }
  if (target.kind === 'record' && isRecord(json)) {
    const types = new Map(target.fields.map(({ name, type }) => [name, type]));
    const entries = Object.entries(json);
    return Object.fromEntries(entries.map(([k, v]) => [k, item(v, types.get(k) ?? DYNAMIC)]));
  }
  const entries = target.kind === 'map' && storedEntries(json);
  if (!entries) return cell;
  return new Map(entries.map(([k, v]) => [item(k, target.key), item(v, target.value)]));
}
