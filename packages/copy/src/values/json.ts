import type { ColumnType } from '../schema/column-type.ts';
import { plainDecimal } from './decimal.ts';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Whether the text is one JSON document. */
export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The one text that all documents of the same meaning share. No digit is lost. */
export function canonicalJson(text: string): string {
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? `"s${token.slice(1)}` : `"n${plainDecimal(token)}"`,
  );
  return JSON.stringify(JSON.parse(marked), (_, value: unknown) =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value,
  );
}

/** A value as JSON, in the form in which rowkit keeps arrays, records and maps on SQLite. */
export function toJson(type: ColumnType, value: unknown): string {
  if (value === null) return 'null';
  switch (type.kind) {
    case 'array':
      return `[${(value as unknown[]).map((item) => toJson(type.element, item)).join()}]`;
    case 'record': {
      const record = value as Record<string, unknown>;
      const fields = type.fields.map(
        ({ name, type }) => `${JSON.stringify(name)}:${toJson(type, record[name])}`,
      );
      return `{${fields.join()}}`;
    }
    case 'map': {
      const pairs = [...(value as Map<unknown, unknown>)].map(
        ([key, item]) => `[${toJson(type.key, key)},${toJson(type.value, item)}]`,
      );
      return `[${pairs.join()}]`;
    }
    case 'json':
    case 'int':
      return String(value);
    case 'bytes':
      return `"${Buffer.from(value as Uint8Array).toString('hex')}"`;
    default:
      return typeof value === 'number' ? floatJson(value) : JSON.stringify(value);
  }
}

function floatJson(value: number): string {
  if (!Number.isFinite(value)) return `"${value}"`;
  if (Object.is(value, -0)) return '-0.0';
  // Without a fraction, it would be read back as an integer.
  const large = Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return large ? `${plainDecimal(String(value))}.0` : String(value);
}
