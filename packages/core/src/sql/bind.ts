import { DbError } from '../errors.ts';
import { snapshot } from '../types/write/snapshot.ts';
import type { Plan } from './plan.ts';
import type { Planner } from './planner.ts';

const NO_VALUES: readonly unknown[] = [];

/** Plans `sql` for the kind of parameters that came with it. */
export function planCall(planner: Planner, sql: string, params: unknown): Plan {
  if (Array.isArray(params)) return planner.plan(sql, params.length > 0 ? 'positional' : 'bare');
  if (params === undefined || params === null) return planner.plan(sql, 'bare');
  if (Object.prototype.toString.call(params) === '[object Object]') {
    return planner.plan(sql, 'named');
  }
  throw new DbError('bind', 'parameters must be an array, or an object of named values');
}

/** The value for each of the plan's markers, safe from later changes by the caller. */
export function bindValues(plan: Plan, params: unknown): readonly unknown[] {
  const { keys } = plan;
  if (Array.isArray(params) && params.length !== plan.arity) throw wrongCount(plan, params.length);
  if (keys.length === 0) return NO_VALUES;
  const source = params as Record<number | string, unknown>;
  if (plan.slices.length > 0) checkSlices(plan, source);
  const values = new Array<unknown>(keys.length);
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i]!;
    const value = source[key];
    if (value === undefined || typeof value === 'function') {
      const problem = Object.hasOwn(source, key) ? `is ${typeof value}` : 'is missing';
      throw new DbError('bind', `the value for ${plan.markers[i]} ${problem}; pass null for NULL`);
    }
    values[i] = typeof value === 'object' ? snapshot(value, 1) : value;
  }
  return values;
}

function checkSlices({ slices }: Plan, params: object): void {
  const name = slices.find((slice) => Object.hasOwn(params, slice));
  if (name === undefined) return;
  const choices = `write [$${name}] for the value, or [: ${name}] for the slice`;
  throw new DbError('bind', `[:${name}] is ambiguous: it may be a marker or a slice; ${choices}`);
}

function wrongCount({ keys, markers, arity }: Plan, given: number): DbError {
  const counts = `the statement takes ${arity} and got ${given}`;
  if (given < arity) {
    return new DbError('bind', `no value for ${markers[keys.indexOf(given)]}: ${counts}`);
  }
  const hint = arity === 0 ? '; named markers take an object' : '';
  return new DbError('bind', `no marker $${arity + 1} for value ${arity + 1}: ${counts}${hint}`);
}
