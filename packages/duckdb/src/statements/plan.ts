import type { NativeConnection } from '../connect/native-connection.ts';
import { queryRows } from '../read/query-rows.ts';
import { quoteText } from '../write/quote-text.ts';

/** An operator or an expression of a plan, as DuckDB serialises it. */
export type PlanNode = Readonly<Record<string, unknown>>;

/** A string, or what DuckDB writes for a float that JSON has no number for. */
const NOT_FINITE = /("[^"\\]*(?:\\.[^"\\]*)*")|-?Infinity|-?NaN/g;

/**
 * DuckDB's logical plan for a statement, with views, macros and defaults spelled out; `undefined`
 * if it has none. Unlike preparing, asking for this never fails a transaction.
 */
export async function planOf(
  connection: NativeConnection,
  sql: string,
): Promise<PlanNode | undefined> {
  const call = `system.main.json_serialize_plan(${quoteText(sql)}, skip_null := true)`;
  const [row] = await queryRows<[string]>(connection.handle, `select ${call}`);
  connection.throwIfStopped();
  const json = row![0].replace(NOT_FINITE, (_, text?: string) => text ?? 'null');
  return (JSON.parse(json) as { plans?: PlanNode[] }).plans?.[0];
}
