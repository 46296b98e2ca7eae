import type { ColumnDescription, Description, ParamDescription } from '../api/description.ts';
import type { CallOptions } from '../api/options.ts';
import { withConnection, type Executor } from '../connection/executor.ts';
import type { Described, DescribedColumn } from '../contract/described.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import { callRules, checkOptions } from '../options/rules.ts';
import { readAlias } from '../rows/column-alias.ts';
import type { Plan } from '../sql/plan.ts';
import type { Planner } from '../sql/planner.ts';
import { readingOf } from '../sql/reading.ts';
import type { DataType } from '../types/data-type.ts';
import { ANY } from '../types/data-types.ts';
import { Deadline } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import { textOf } from './request.ts';

type Key = Plan['keys'][number];

/** Asks the engine what `sql` takes and gives, without running it. */
export async function describeStatement(
  executor: Executor,
  sql: unknown,
  options: CallOptions | undefined,
): Promise<Description> {
  const { environment } = executor;
  const { planner } = environment;
  const text = textOf(sql) as string;
  let plan: Plan | undefined;
  try {
    checkOptions(options, callRules);
    plan = planner.plan(text, planner.styleOf(text) === 'named' ? 'named' : 'positional');
    const plans = plan.text === text ? [plan] : [plan, planner.plan(text, 'bare')];
    const deadline = Deadline.of(options?.signal, options?.timeout ?? environment.timeout);
    return await withConnection(executor, deadline, ({ connection }) =>
      connection.perform((session) => describeEither(session, planner, plans), deadline),
    );
  } catch (error) {
    throw plan ? environment.reportPlanned(error, plan) : environment.report(error, text);
  }
}

/** What looks like a marker may be an operator, as `?` is on PostgreSQL: the engine decides. */
async function describeEither(
  session: Session,
  planner: Planner,
  [first, second]: Plan[],
): Promise<Description> {
  const plan = first!;
  if (!session.describe) {
    throw new DbError('unsupported', `the adapter for ${plan.engine} cannot describe a statement`);
  }
  try {
    const described = await session.describe(plan);
    const required = await requiredKeys(plan, (table) =>
      session.describe!(planner.plan(`select * from ${table}`, 'bare')),
    );
    return {
      params: paramsOf(plan, described, required),
      columns: described.columns.map(columnOf),
    };
  } catch (error) {
    if (!second || !(error instanceof DbError) || error.kind !== 'syntax') throw error;
    return await describeEither(session, planner, [second]).catch(() => Promise.reject(error));
  }
}

/** The parameters that are only ever stored, and at least once in a column that takes no NULL. */
async function requiredKeys(
  plan: Plan,
  describeTable: (table: string) => MaybePromise<Described>,
): Promise<Set<Key>> {
  const required = new Set<Key>();
  const usedOtherwise = new Set<Key>();
  const tables = new Map<string, Described>();
  for (const { index, place } of plan.writesRows ? readingOf(plan).markers : []) {
    const key = plan.keys[index]!;
    if (place.kind !== 'assigned' || place.isPart) usedOtherwise.add(key);
    else if (typeof place.column === 'string') {
      const { table, column } = place;
      if (!tables.has(table.sql)) tables.set(table.sql, await describeTable(table.sql));
      const named = tables
        .get(table.sql)!
        .columns.filter(({ name }) => name.toLowerCase() === column.toLowerCase());
      if (named.length > 0 && !named.some(({ nullable }) => nullable)) required.add(key);
    }
  }
  for (const key of usedOtherwise) required.delete(key);
  return required;
}

function paramsOf(
  { keys }: Plan,
  { params }: Described,
  required: ReadonlySet<Key>,
): ParamDescription[] {
  const types = new Map<Key, DataType | undefined>();
  keys.forEach((key, index) => {
    // Where an engine has a marker for each use of a parameter, the uses may disagree.
    const [known, type] = [types.get(key), params[index]];
    types.set(key, known && type && known.kind !== type.kind ? ANY : (known ?? type));
  });
  const ordered = [...types].sort(([a], [b]) => (typeof a === 'number' ? a - Number(b) : 0));
  return ordered.map(([key, dataType = ANY]) => {
    return {
      name: typeof key === 'number' ? String(key + 1) : key,
      type: dataType.name,
      dataType,
      nullable: !required.has(key),
    };
  });
}

function columnOf(column: DescribedColumn): ColumnDescription {
  const alias = readAlias(column.name);
  const dataType = alias?.type ?? column.type;
  const nullable = alias?.nullable ?? column.nullable;
  return { name: alias?.name ?? column.name, type: dataType.name, dataType, nullable };
}
