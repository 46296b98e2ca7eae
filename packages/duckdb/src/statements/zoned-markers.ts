// An instant at a marker with no type can be a TIMESTAMP in UTC or a TIMESTAMPTZ. DuckDB converts
// between the two in the session's time zone, so it gets the one that its plan need not convert.

import { inferType, readingOf, type DataType, type Query } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { dialect } from '../dialect.ts';
import { queryRows } from '../read/query-rows.ts';
import { quoteText } from '../write/quote-text.ts';
import { planOf, type PlanNode } from './plan.ts';

/** How many sets of markers are put to DuckDB one by one. */
const MAX_TRIALS = 16;
const ZONED = /TIMESTAMP WITH TIME ZONE/;
const DATED = /TIMESTAMP|DATE/;

/** For an instant that a TIMESTAMPTZ holds, or an array of them: the type with a zone. */
export function zonedType(value: unknown): DataType | undefined {
  if (typeof value !== 'object') return undefined;
  const withZone = (type: DataType | undefined): DataType | undefined => {
    if (type?.kind === 'timestamp') return type.digits > 6 ? undefined : { ...type, zoned: true };
    const element = type?.kind === 'array' && withZone(type.element);
    return element ? { ...type, element } : undefined;
  };
  return withZone(inferType(value));
}

/**
 * Which of `candidates` are to be bound with a zone. Each is a list of the numbers of parameters
 * that have one type, in a `query` that has `values` for its parameters.
 */
export async function chooseZoned(
  connection: NativeConnection,
  query: Query,
  values: readonly unknown[],
  candidates: readonly (readonly number[])[],
): Promise<Set<number>> {
  const [row] = await queryRows<[string]>(connection.handle, "select current_setting('TimeZone')");
  let best = new Set<number>();
  if (row![0] === 'UTC') return best;
  const open = new Set(candidates.flat());
  const conversionsWith = async (zoned: ReadonlySet<number>): Promise<number> => {
    let text = '';
    let copied = 0;
    for (const { index, start, end } of readingOf(query, dialect).markers) {
      // Any other instant has the type of its place, as text would.
      const cast = !open.has(index + 1)
        ? ''
        : zoned.has(index + 1)
          ? '::timestamptz'
          : '::timestamp';
      text += `${query.text.slice(copied, start)}(${standIn(values[index], cast)})`;
      copied = end;
    }
    const plan = await planOf(connection, text + query.text.slice(copied));
    return plan ? conversionsIn(plan) : Infinity;
  };

  let fewest = await conversionsWith(best);
  const singly = candidates.length > 1 ? candidates.slice(0, MAX_TRIALS) : [];
  for (const changed of [[...open], ...singly]) {
    if (fewest === 0) break;
    const trial = new Set(best);
    for (const number of changed) if (!trial.delete(number)) trial.add(number);
    const count = await conversionsWith(trial);
    if (count < fewest) [best, fewest] = [trial, count];
  }
  return best;
}

/** A literal that DuckDB would treat as it does the value. */
function standIn(value: unknown, cast: string): string {
  if (typeof value === 'string') return quoteText(value);
  if (Array.isArray(value))
    return `[${standIn(value.find((item) => item !== null) ?? null, cast)}]`;
  const kind = inferType(value)?.kind;
  if (kind === 'timestamp') return `'2000-01-01'${cast}`;
  if (kind === 'interval') return 'interval 1 day';
  if (kind === 'bool') return 'true';
  return kind === 'int' ? '1' : kind === 'float64' || kind === 'decimal' ? '0.5' : 'null';
}

function conversionsIn(node: PlanNode): number {
  let count = 0;
  for (const child of Object.values(node)) {
    if (typeof child === 'object' && child !== null) count += conversionsIn(child as PlanNode);
  }
  if (node['expression_class'] !== 'BOUND_CAST') return count;
  const child = node['child'] as PlanNode;
  const source = child['return_type'] ?? (child['value'] as PlanNode | undefined)?.['type'];
  const [from, to] = [JSON.stringify(source ?? ''), JSON.stringify(node['return_type'])];
  const converts = DATED.test(from) && DATED.test(to) && ZONED.test(from) !== ZONED.test(to);
  return converts ? count + 1 : count;
}
