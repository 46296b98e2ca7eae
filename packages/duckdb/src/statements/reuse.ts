import type { NativeConnection } from '../connect/native-connection.ts';
import { planOf, type PlanNode } from './plan.ts';

const TABLE_SCAN = 'seq_scan';
/** The sources whose columns change only with the schema. Those of a file change unseen. */
const STEADY_SOURCES = [TABLE_SCAN, 'unnest', 'range', 'generate_series'];
const VARYING = ['BOUND_COLUMN_REF', 'BOUND_REF', 'BOUND_PARAMETER'];
/**
 * Functions that DuckDB is known to call in each run. Another with constant arguments may be
 * answered once, when the plan is made, as `localtimestamp` is.
 */
const CALLED_EACH_RUN =
  'nextval random uuid uuidv4 uuidv7 gen_random_uuid now get_current_timestamp current_date'.split(
    ' ',
  );

interface Survey {
  /** The names of the functions that it scans. */
  readonly sources: string[];
  /** The names of those that it calls with no argument that varies. */
  readonly constantCalls: string[];
}

/**
 * Whether DuckDB's plan for `text` shows that a kept statement will do what a fresh one would, for
 * as long as the schema and the settings stay. `replans` says that each run is planned anew.
 */
export async function isReusable(
  connection: NativeConnection,
  text: string,
  replans: boolean,
): Promise<boolean> {
  const plan = await planOf(connection, text);
  if (!plan) return false;
  const { sources, constantCalls } = survey(plan);
  if (!sources.every((name) => STEADY_SOURCES.includes(name))) return false;
  // DuckDB also plans anew whatever has a marker and scans a table.
  if (replans || sources.includes(TABLE_SCAN)) return true;
  return constantCalls.every((name) => CALLED_EACH_RUN.includes(name));
}

function survey(plan: PlanNode): Survey {
  const found: Survey = { sources: [], constantCalls: [] };
  /** Gives whether the node's value varies. */
  const visit = (node: PlanNode): boolean => {
    let varies = VARYING.includes(node['expression_class'] as string);
    for (const child of Object.values(node)) {
      if (typeof child !== 'object' || child === null) continue;
      if (visit(child as PlanNode)) varies = true;
    }
    if (node['type'] === 'LOGICAL_GET' || node['type'] === 'LOGICAL_CHUNK_GET') {
      found.sources.push(String(node['name']));
    } else if (node['expression_class'] === 'BOUND_FUNCTION' && !varies) {
      found.constantCalls.push(String(node['name']));
    }
    return varies;
  };
  visit(plan);
  return found;
}
