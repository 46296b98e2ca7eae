/** A column's type, in terms that no engine owns. */
export type ColumnType =
  | { readonly kind: 'bool' | 'float32' | 'float64' | 'bytes' | 'uuid' | 'date' | 'interval' }
  /** `bits` is `Infinity` for an integer of any size. */
  | { readonly kind: 'int'; readonly bits: number; readonly signed: boolean }
  | { readonly kind: 'decimal'; readonly precision?: number; readonly scale?: number }
  /** A `padded` column fills its values up with spaces. */
  | { readonly kind: 'text'; readonly length?: number; readonly padded?: boolean }
  /** A `binary` column keeps what a document means, and not its text. */
  | { readonly kind: 'json'; readonly binary?: boolean }
  /** `digits` is how many digits of a second's fraction it keeps. */
  | { readonly kind: 'time'; readonly digits: number }
  | { readonly kind: 'timestamp'; readonly digits: number; readonly zoned: boolean }
  | { readonly kind: 'enum'; readonly name: string; readonly labels: readonly string[] }
  | { readonly kind: 'array'; readonly element: ColumnType }
  | { readonly kind: 'record'; readonly fields: readonly Field[] }
  | { readonly kind: 'map'; readonly key: ColumnType; readonly value: ColumnType }
  /** Known only by the engine's text for each value. */
  | { readonly kind: 'other' }
  /** Each value has a type of its own: an integer, a real, text or bytes. */
  | { readonly kind: 'any' }
  /** Stands in until a column shows its first value. */
  | { readonly kind: 'null' };

/** A field of a record. */
export interface Field {
  readonly name: string;
  readonly type: ColumnType;
}

/** The types of one kind. */
export type TypeOf<Kind> = Extract<ColumnType, { kind: Kind }>;

/** Text of any length. */
export const TEXT: ColumnType = { kind: 'text' };

/** A signed integer of 64 bits. */
export const INT64: ColumnType = { kind: 'int', bits: 64, signed: true };

/** Whether its values hold other values. */
export function isContainer({ kind }: ColumnType): boolean {
  return kind === 'array' || kind === 'record' || kind === 'map';
}

/** The type of an array's innermost elements; any other type is its own. */
export function leafOf(type: ColumnType): ColumnType {
  return type.kind === 'array' ? leafOf(type.element) : type;
}

/** The same type, with `change` applied to each part that is no container. */
export function mapLeaves(type: ColumnType, change: (leaf: ColumnType) => ColumnType): ColumnType {
  const inner = (part: ColumnType): ColumnType => mapLeaves(part, change);
  if (type.kind === 'array') return { kind: 'array', element: inner(type.element) };
  if (type.kind === 'map') return { kind: 'map', key: inner(type.key), value: inner(type.value) };
  if (type.kind !== 'record') return change(type);
  return { kind: 'record', fields: type.fields.map((f) => ({ ...f, type: inner(f.type) })) };
}

/** The greatest value of an integer type. */
export function greatestOf({ bits, signed }: TypeOf<'int'>): bigint | number {
  return bits === Infinity ? Infinity : (1n << BigInt(signed ? bits - 1 : bits)) - 1n;
}
