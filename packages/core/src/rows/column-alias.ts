import type { DataType, Field } from '../types/data-type.ts';
import { SCALARS } from '../types/data-types.ts';
import { NameIndex } from '../types/match-name.ts';

/** What an alias such as `"n!"`, `"n?"` or `"n!: int"` says of its column. */
export interface ColumnAlias {
  readonly name: string;
  readonly nullable: boolean | undefined;
  readonly type: DataType | undefined;
}

/** The name is one word, so that a column named after its expression (`a + ?`) is no match. */
const ALIAS = /^([\p{L}_$][\p{L}\p{M}\p{N}_$]*)([!?])?(?: *: *(\w+)((?:\[\]){0,8})([!?])?)?$/u;

const INT: DataType = { kind: 'int', name: 'int', bits: 53, signed: true };
const { bool, int64, float64, decimal, text, bytes, uuid, json, date, time } = SCALARS;
const { timestamp, interval } = SCALARS;

/** By their names in `t`, and in SQL. */
const TYPES = new Map<string, DataType>(
  Object.entries({
    ...{ int: INT, int64, float64, decimal, bool, text, bytes, uuid, json },
    ...{ date, time, timestamp, interval },
    ...{ integer: INT, bigint: int64, real: float64, float: float64, boolean: bool, blob: bytes },
  }),
);

/** Reads a column's name as an alias with overrides. Nothing if it has none. */
export function readAlias(column: string): ColumnAlias | undefined {
  const [, name, before, typeName, brackets = '', after] = ALIAS.exec(column) ?? [];
  const mark = before ?? after;
  let type = typeName === undefined ? undefined : TYPES.get(typeName.toLowerCase());
  if (name === undefined || (typeName === undefined ? !mark : !type)) return undefined;
  for (let depth = brackets.length / 2; type && depth > 0; depth--) {
    type = { kind: 'array', name: `${type.name}[]`, element: type, withoutNulls: true };
  }
  return { name, nullable: mark ? mark === '?' : undefined, type };
}

/** Finds columns by name. One whose alias has overrides is also found without them. */
export function nameIndexOf(fields: readonly Field[]): NameIndex {
  const names = fields.map(({ name }) => name);
  return new NameIndex(
    names,
    names.map((name) => readAlias(name)?.name),
  );
}
