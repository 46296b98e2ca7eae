// Reads the JSON text in which a dynamically typed engine keeps arrays, records and maps.

import { parseJson } from '../../values/json.ts';
import { TypedCell, type Cell, type DataType } from '../data-type.ts';
import { SCALARS } from '../data-types.ts';
import { jsonText } from './json-text.ts';
import { isRecord } from './refusal.ts';

/** The type of a cell whose engine types values, not columns. */
export const DYNAMIC: DataType = { kind: 'dynamic', name: 'any' };

/** Whether a decimal is anywhere in `type`. */
export function holdsDecimal(type: DataType): boolean {
  if (type.kind === 'array') return holdsDecimal(type.element);
  if (type.kind === 'map') return holdsDecimal(type.key) || holdsDecimal(type.value);
  if (type.kind === 'record') return type.fields.some((field) => holdsDecimal(field.type));
  return type.kind === 'decimal';
}

/**
 * The parsed form of a stored cell, or `undefined` if it is no JSON. With `keepDigits`, fractions
 * stay text until `storedItem` knows their type, since a double would round a decimal.
 */
export function storedJson(cell: Cell, keepDigits = false): unknown {
  if (typeof cell !== 'string') return cell;
  try {
    return parseJson(cell, keepDigits ? (text) => new TypedCell(SCALARS.json, text) : undefined);
  } catch {
    return undefined;
  }
}

/** A part of stored JSON as the dynamic cell that would hold a value of `type` by itself. */
export function storedItem(json: unknown, type: DataType): Cell {
  if (json === null) return null;
  if (type.kind === 'json') return jsonText(json);
  if (json instanceof TypedCell) {
    return type.kind === 'decimal'
      ? json.cell
      : ((storedJson(json.cell) as number | undefined) ?? json.cell);
  }
  if (typeof json === 'boolean') return BigInt(json);
  if (typeof json !== 'string') return json as Cell;
  if (type.kind === 'bytes') {
    const hex = json.replace(/^\\x/, '');
    return hex.length % 2 === 0 && !/[^\da-f]/i.test(hex) ? Buffer.from(hex, 'hex') : json;
  }
  const float = type.kind === 'float32' || type.kind === 'float64';
  return float && /^(NaN|-?Infinity)$/.test(json) ? Number(json) : json;
}

/** The entries of a stored map: pairs, or an object as other tools write it. */
export function storedEntries(json: unknown): [unknown, unknown][] | undefined {
  if (isRecord(json) && !(json instanceof TypedCell)) return Object.entries(json);
  const isPair = (item: unknown): item is [unknown, unknown] =>
    Array.isArray(item) && item.length === 2;
  return Array.isArray(json) && json.every(isPair) ? json : undefined;
}
