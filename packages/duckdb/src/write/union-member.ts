import { DbError } from '@rowkit/core';
import { encoderFor, type Cell, type DataType, type TypedCell } from '@rowkit/core/driver';
import type { DuckField } from '../duck-type.ts';

const NUMBERS = ['int', 'float32', 'float64', 'decimal'];

/** 0 for the value's own kind, 1 for a kind that can hold the same value, else 2. */
function distance(own: DataType, member: DataType): number {
  if (own.kind === member.kind) return 0;
  if (NUMBERS.includes(own.kind)) return NUMBERS.includes(member.kind) ? 1 : 2;
  if (own.kind === 'json') return ['record', 'map', 'array'].includes(member.kind) ? 1 : 2;
  return 2;
}

/** The first member of a union, of those nearest in kind, that holds a value exactly. */
export function unionMember(
  members: readonly DuckField[],
  typed: TypedCell,
): { tag: number; cell: Cell } {
  // Text is the engine's to parse, so it may go to a member of any kind.
  const farthest = typeof typed.cell === 'string' ? 2 : 1;
  for (let allowed = 0; allowed <= farthest; allowed++) {
    for (const [tag, { type }] of members.entries()) {
      if (distance(typed.type, type) !== allowed) continue;
      try {
        return { tag, cell: encoderFor(type)(typed) };
      } catch (error) {
        if (!(error instanceof DbError)) throw error;
      }
    }
  }
  throw new DbError('bind', `no member of the union holds this ${typed.type.name}`);
}
