// Reads the JSON text in which a dynamically typed engine keeps arrays, records and maps.

import type { Cell, DataType } from '../contract/data-type.ts';
import { parseJson } from '../values/json.ts';
import { jsonText } from './write/json-text.ts';
import { isRecord } from './write/refusal.ts';

export const DYNAMIC: DataType = { kind: 'dynamic', name: 'any' };

/** The parsed form of a stored cell, or `undefined` if it is no JSON. */
export function storedJson(cell: Cell): unknown {
  if (typeof cell !== 'string') return cell;
  try {
    return parseJson(cell);
  } catch {
    return undefined;
  }
}

/** A part of stored JSON as the dynamic cell that would hold a value of `type` by itself. */
export function storedItem(json: unknown, type: DataType): Cell {
  if (json === null) return null;
  if (type.kind === 'json') return jsonText(json);
  if (typeof json === 'boolean') return BigInt(json);
  if (typeof json !== 'string') return json as Cell;
  if (type.kind === 'bytes' && json.length % 2 === 0 && !/[^\da-f]/i.test(json)) {
    return Buffer.from(json, 'hex');
  }
  const float = type.kind === 'float32' || type.kind === 'float64';
  return float && /^-?Infinity$/.test(json) ? Number(json) : json;
}

/** The entries of a stored map: pairs, or an object as other tools write it. */
export function storedEntries(json: unknown): [unknown, unknown][] | undefined {
  if (isRecord(json)) return Object.entries(json);
  const isPair = (item: unknown): item is [unknown, unknown] =>
    Array.isArray(item) && item.length === 2;
  return Array.isArray(json) && json.every(isPair) ? json : undefined;
}
