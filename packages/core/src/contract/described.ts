import type { DataType } from '../types/data-type.ts';
import { UNPROVED } from './proof.ts';

/** A result's column, as an adapter describes it. */
export interface DescribedColumn {
  readonly name: string;
  readonly type: DataType;
  /** False only where NULL is impossible. */
  readonly nullable: boolean;
}

/** What an engine says of a statement that it has not run. Types are plain data. */
export interface Described {
  /** For each of the query's markers, the type that the engine expects, if it expects one. */
  readonly params: readonly (DataType | undefined)[];
  readonly columns: readonly DescribedColumn[];
}

/** The column of `name` and `type`, with what was proved of it. */
export function provedColumn(name: string, type: DataType, proof = UNPROVED): DescribedColumn {
  const isCount = proof.size === 'count' && type.kind === 'int' && type.bits === 64;
  return { name, type: isCount ? { ...type, bits: 53 } : type, nullable: !proof.notNull };
}

/** A copy of `type` that holds nothing of the adapter's own, and the labels of each enum in it. */
export function plainType(
  type: DataType,
  labelsOf: (enumType: DataType) => readonly string[] | undefined,
): DataType {
  const inner = (part: DataType): DataType => plainType(part, labelsOf);
  const { name } = type;
  switch (type.kind) {
    case 'int':
      return { kind: 'int', name, bits: type.bits, signed: type.signed };
    case 'timestamp':
      return { kind: 'timestamp', name, digits: type.digits, zoned: type.zoned };
    case 'decimal': {
      const { precision, scale } = type;
      const limited = precision !== undefined && scale !== undefined;
      return { kind: 'decimal', name, ...(limited && { precision, scale }) };
    }
    case 'enum': {
      const labels = labelsOf(type);
      return { kind: 'enum', name, ...(labels && { labels }) };
    }
    case 'array':
      return { kind: 'array', name, element: inner(type.element) };
    case 'map':
      return { kind: 'map', name, key: inner(type.key), value: inner(type.value) };
    case 'record': {
      const fields = type.fields.map((field) => ({ name: field.name, type: inner(field.type) }));
      return { kind: 'record', name, fields, anonymous: type.anonymous ?? false };
    }
    default:
      return { kind: type.kind, name };
  }
}
