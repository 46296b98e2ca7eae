import { narrowInteger } from '../../values/decimal.ts';
import { setField, TypedCell, type Cell, type DataType } from '../data-type.ts';
import type { Reader, SourceColumn } from '../source-column.ts';
import { readJson } from './scalars.ts';
import type { TypesByName } from './types-by-name.ts';

function copyBytes(cell: Cell): unknown {
  return cell instanceof Uint8Array ? new Uint8Array(cell) : cell;
}

function readDynamic(cell: Cell): unknown {
  if (typeof cell === 'bigint') return narrowInteger(cell);
  return typeof cell === 'object' ? copyBytes(cell) : cell;
}

/**
 * Reads a cell as the type that is `chosen` for it, or else as its own type's JavaScript value;
 * `undefined` where the cell already is that.
 */
export function untypedReader(
  type: DataType,
  column: SourceColumn,
  chosen?: TypesByName,
): Reader<unknown> | undefined {
  const own = chosen?.find(type);
  if (own) return own.reader(type, column);
  const inner = (part: DataType): Reader<unknown> =>
    untypedReader(part, column, chosen) ?? ((cell) => cell);
  switch (type.kind) {
    case 'dynamic':
      return readDynamic;
    case 'bytes':
      return copyBytes;
    case 'json': {
      const read = readJson(type, column, 't.json');
      return (cell) => (cell === null ? null : read(cell));
    }
    case 'variant':
      return (cell) => (cell instanceof TypedCell ? inner(cell.type)(cell.cell) : cell);
    case 'array': {
      const element = untypedReader(type.element, column, chosen);
      if (!element) return undefined;
      const nests = type.element.kind !== 'array';
      const item: Reader<unknown> = (c) => (nests && Array.isArray(c) ? c.map(item) : element(c));
      return (cell) => (cell === null ? null : (cell as Cell[]).map(item));
    }
    case 'map': {
      const key = inner(type.key);
      const value = inner(type.value);
      return (cell) =>
        cell instanceof Map ? new Map([...cell].map(([k, v]) => [key(k), value(v)])) : cell;
    }
    case 'record': {
      const fields = type.fields.map(({ name, type }) => ({ name, read: inner(type) }));
      return (cell) => {
        if (cell === null) return null;
        const record: Record<string, unknown> = {};
        for (const { name, read } of fields) {
          setField(record, name, read((cell as Record<string, Cell>)[name] ?? null));
        }
        return record;
      };
    }
    default:
      return undefined;
  }
}
