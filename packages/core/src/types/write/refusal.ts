import { DbError, messageOf, type ErrorDetails } from '../../errors.ts';
import type { DataType } from '../data-type.ts';

/** What a value is, never what it holds: errors carry no parameter values. */
export function describe(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  const name = typeof value === 'object' ? (value.constructor?.name ?? 'Object') : typeof value;
  const word = name === 'Object' || name === 'Array' ? name.toLowerCase() : name;
  return `${/^[aeio]/i.test(word) ? 'an' : 'a'} ${word}`;
}

/** Throws `bind`. `placed` adds the marker or the column. */
export function refuse(problem: string): never {
  throw new DbError('bind', problem);
}

/** The `bind` error for a value that would fit if it were rounded. */
export class InexactError extends DbError {}

/** Refuses a value that has more digits than its type keeps. */
export function refuseInexact(problem: string): never {
  throw new InexactError('bind', problem);
}

/** The error for a value that was to be stored in a column, which names `round` if that would help. */
export function suggestingRound(thrown: unknown): unknown {
  if (!(thrown instanceof InexactError)) return thrown;
  return new DbError('bind', `${thrown.message}; the option round allows rounding`);
}

/** Refuses a value of a kind that the type does not take. */
export function refuseKind(value: unknown, type: DataType): never {
  refuse(`${describe(value)} cannot be stored as ${type.name}`);
}

/** An encoder's error, said again with the place of the value. */
export function placed(thrown: unknown, place: string, details: ErrorDetails = {}): DbError {
  const message = `${place}: ${messageOf(thrown)}`;
  if (thrown instanceof DbError) return new DbError(thrown.kind, message, details);
  const tooLong = thrown instanceof RangeError && thrown.message.includes('string length');
  return new DbError(tooLong ? 'limit' : 'bind', message, { ...details, cause: thrown });
}

/** Whether `value` is an object of fields, not a built-in such as a `Map` or a `Promise`. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
