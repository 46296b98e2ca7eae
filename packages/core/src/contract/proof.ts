/** What an adapter has shown to hold for every value of a column or an expression. */
export interface Proof {
  readonly notNull: boolean;
  /** `count` is a number of rows, or a small `literal` that stands in for one. */
  readonly size: 'literal' | 'count' | 'any';
}

/** Nothing is certain. */
export const UNPROVED: Proof = { notNull: false, size: 'any' };
/** It is a number of rows. */
export const COUNT: Proof = { notNull: true, size: 'count' };

/** For a value of which at most this is certain: that it is never NULL. */
export function notNullIf(certain: boolean): Proof {
  return { notNull: certain, size: 'any' };
}

/** For a value that is one or the other, as in a union or a CASE. */
export function oneOf(a: Proof, b: Proof): Proof {
  return { notNull: a.notNull && b.notNull, size: larger(a, b) };
}

/** For a value that is NULL only if both are, as with `coalesce`. */
export function firstOf(a: Proof, b: Proof): Proof {
  return { notNull: a.notNull || b.notNull, size: larger(a, b) };
}

/** For a value that may be replaced by NULL, as by an outer join. */
export function orNull(proof: Proof): Proof {
  return { ...proof, notNull: false };
}

function larger(a: Proof, b: Proof): Proof['size'] {
  return a.size === 'any' || b.size === 'literal' ? a.size : b.size;
}
