import type { CallOptions } from '../api/options.ts';
import { DbError } from '../errors.ts';
import { callRules, checkOptions } from '../options/rules.ts';
import { bindValues, planCall } from '../sql/bind.ts';
import { Fragment } from '../sql/fragment.ts';
import type { Plan } from '../sql/plan.ts';
import type { Planner } from '../sql/planner.ts';

/** A call's arguments, checked. */
export interface Request {
  readonly plan: Plan;
  readonly values: readonly unknown[];
  readonly options: CallOptions | undefined;
}

/** Reads `sql, params, options`, or `fragment, options`. */
export function readRequest(
  planner: Planner,
  sql: unknown,
  params: unknown,
  options: unknown,
): Request {
  if (typeof sql !== 'string' && sql instanceof Fragment) {
    return readFragment(planner, sql, params, options);
  }
  if (options !== undefined) checkOptions(options, callRules);
  const plan = planCall(planner, sql as string, params);
  return { plan, values: bindValues(plan, params), options: options as CallOptions | undefined };
}

function readFragment(
  planner: Planner,
  fragment: Fragment,
  second: unknown,
  third: unknown,
): Request {
  const { text, values } = fragment.render();
  const isList = Array.isArray(second);
  if (isList && second.length > 0) {
    throw new DbError('bind', 'a fragment brings its own values; interpolate them with ${…}');
  }
  const request = readRequest(planner, text, values, isList ? third : (second ?? third));
  if (values.length > 0 && request.plan.occurrences !== values.length) {
    throw new DbError('bind', 'a fragment with values cannot also hold $n markers of its own');
  }
  return request;
}

/** A statement's verb in capitals, for its trace; nothing for text that its call will refuse. */
export function commandOf(planner: Planner, text: string | undefined): string | undefined {
  try {
    return planner.plan(text!, 'bare').verb.toUpperCase();
  } catch {
    return undefined;
  }
}

/** The text of a call's first argument, for an error or a trace. */
export function textOf(sql: unknown): string | undefined {
  if (sql instanceof Fragment) return sql.render().text;
  return typeof sql === 'string' ? sql : undefined;
}
