import type { Conn, Rows } from '@rowkit/core';
import type { QueryResult } from 'kysely';

/** How parameters and results pass between Kysely and rowkit. */
export interface Values {
  parameters(parameters: readonly unknown[]): readonly unknown[];
  objects(rows: Rows): Record<string, unknown>[];
  result(rows: Rows, conn: Conn): QueryResult<unknown> | Promise<QueryResult<unknown>>;
}

/** Turns a value that rowkit read, never null, into the one that a stock driver gives. */
export type Convert = (value: never) => unknown;

const LAST_WINS = { duplicates: 'last' } as const;
const WRITES = new Set(['INSERT', 'REPLACE', 'UPDATE', 'DELETE', 'MERGE']);

/** rowkit's own values. As on every Kysely dialect, the last of two columns with one name wins. */
export const exactValues: Values = {
  parameters: (parameters) => parameters,
  objects: (rows) => rows.toObjects(LAST_WINS),
  result(rows) {
    const objects = this.objects(rows);
    if (!WRITES.has(rows.command)) return { rows: objects };
    const result = { rows: objects, numAffectedRows: BigInt(rows.changed) };
    const rowid = rows.lastInsertRowid;
    return rowid === undefined ? result : { ...result, insertId: BigInt(rowid) };
  },
};

/** The rows as objects, with each column converted by its type, unless the pool's `read` has it. */
export function convertedObjects(
  rows: Rows,
  converterFor: (type: string) => Convert | undefined,
): Record<string, unknown>[] {
  const objects = rows.toObjects(LAST_WINS);
  if (objects.length === 0) return objects;
  const { columns } = rows;
  columns.forEach(({ name, type, readAs }, index) => {
    const convert = readAs ? undefined : converterFor(type);
    if (!convert || columns.findLastIndex((other) => other.name === name) !== index) return;
    for (const object of objects) {
      const value = object[name];
      if (value !== null) object[name] = convert(value as never);
    }
  });
  return objects;
}

/** Converts each element of an array of any depth. */
export function eachElement(convert: Convert): Convert {
  const visit = (value: unknown): unknown => {
    if (value === null) return null;
    return Array.isArray(value) ? value.map(visit) : convert(value as never);
  };
  return visit;
}

/** A `Buffer` over the same bytes. */
export function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
