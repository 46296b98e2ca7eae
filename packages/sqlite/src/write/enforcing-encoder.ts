import { DbError } from '@rowkit/core';
import type { Cell } from '@rowkit/core/driver';
import { encode } from './encode.ts';

const NUMERIC = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

function isNumeric(cell: Cell): boolean {
  return typeof cell === 'string' ? NUMERIC.test(cell) : !(cell instanceof Uint8Array);
}

function isWhole(cell: Cell): boolean {
  return typeof cell === 'bigint' || (isNumeric(cell) && Number.isInteger(Number(cell)));
}

const ACCEPTS: Readonly<Record<string, (cell: Cell) => boolean>> = {
  INT: isWhole,
  INTEGER: isWhole,
  REAL: isNumeric,
  TEXT: (cell) => !(cell instanceof Uint8Array),
  BLOB: (cell) => cell instanceof Uint8Array,
};

/**
 * The encoder for a column whose type SQLite enforces: one of a strict table, or the rowid.
 * It refuses the row alone, where SQLite's own error would end the load.
 */
export function enforcingEncoder(declared: string): (value: unknown) => Cell {
  const accepts = ACCEPTS[declared.toUpperCase()];
  if (!accepts) return encode;
  return (value) => {
    const cell = encode(value);
    if (cell === null || accepts(cell)) return cell;
    throw new DbError('bind', `the value cannot be stored as ${declared}`);
  };
}
