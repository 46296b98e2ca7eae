import type { Fragment } from '../sql/fragment.ts';
import type { Fine, LiteralProblem } from './literal-problem.ts';
import type { CallOptions } from './options.ts';

/** SQL text, or a fragment made by the `sql` tag. */
export type Sql = string | Fragment;

/** Values for markers: an array for `$1` and `?`, an object for `:name`. */
export type Params = readonly unknown[] | object;

/** What follows the SQL: values and options, or a fragment's options. `[]` makes tuples infer. */
export type AfterSql = [
  params?: readonly [] | Params | CallOptions | undefined,
  options?: CallOptions | undefined,
];

/** SQL, if `A` may be right after `S`. Otherwise a message, which the compiler then shows. */
export type CheckedSql<S, A extends AfterSql> =
  | ((S | Sql) & Gate<Fine extends Problem<S, A> ? unknown : 'shut'>)
  | NoInfer<Exclude<Problem<S, A>, Fine>>;

/**
 * `unknown`, or `never` if shut. In a generic function the verdict is still open, and nothing is
 * assignable to an open conditional type. An index, though, is resolved by its constraint.
 */
type Gate<Verdict> = { open: unknown; shut: never }[Verdict extends unknown
  ? unknown extends Verdict
    ? 'open'
    : 'shut'
  : never];

type Problem<S, A extends AfterSql> = [UnknownOption<A[1]>] extends [never]
  ? ValuesProblem<S, A[0]>
  : `unknown option ${UnknownOption<A[1]>}`;

/** An inferred type escapes the compiler's own check for excess properties. */
type UnknownOption<Options> = string extends keyof Options
  ? never
  : Exclude<keyof Options, keyof CallOptions> & string;

type ValuesProblem<S, P> = [P] extends [never]
  ? Fine
  : S extends string
    ? Record<never, never> extends Record<S, 0>
      ? Fine
      : LiteralProblem<S, P>
    : FragmentProblem<P>;

type FragmentProblem<P> = P extends undefined
  ? Fine
  : [P, keyof P] extends [CallOptions, keyof CallOptions]
    ? Fine
    : 'a fragment holds its own values; only { signal, timeout } may follow it';
