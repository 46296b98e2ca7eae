import type { PreparedStatement } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import {
  markerMismatch,
  plainType,
  provedColumn,
  readingOf,
  type DataType,
  type Described,
  type DescribedColumn,
  type Field,
  type MarkerUse,
  type Query,
} from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { enumPositions, isDuckType } from '../duck-type.ts';
import { isSeveralStatements, toDuckdbError } from '../errors.ts';
import { duckdb } from '../native.ts';
import { columnsOf, inspect } from '../statements/inspect.ts';
import { parameterTypes } from '../statements/marker-types.ts';
import { chooseParameters } from '../statements/parameters.ts';
import { planOf } from '../statements/plan.ts';
import { UNTRACED } from './expression.ts';
import { notNullColumns } from './not-null-columns.ts';
import type { Operator } from './operator.ts';
import { PlanProof } from './plan-proof.ts';

const ANY: DataType = { kind: 'dynamic', name: 'any' };
const ACT_WHEN_PREPARED = new Set<string | undefined>(['pragma', 'import']);
/** The column with which DuckDB answers a statement that gives no rows. */
const ANSWERS = new Set(['Count BIGINT', 'Success BOOLEAN']);
/** A NULL that can be told from any other in the name of a column. */
const STAND_IN = /getvariable\('rowkit marker (\d+)'\)/g;

/** Describes a statement, which DuckDB binds and does not run. */
export async function describe(connection: NativeConnection, query: Query): Promise<Described> {
  const verb = readingOf(query).words.find((word) => word !== 'explain' && word !== 'analyze');
  if (ACT_WHEN_PREPARED.has(verb)) {
    throw new DbError('unsupported', 'DuckDB may carry this out as it prepares it');
  }
  const [known, fields] = await inspect(
    connection,
    query.text,
    (handle) => [parameterTypes(handle), resultOf(handle)] as const,
  ).catch((error: unknown) => {
    if (!isSeveralStatements(toDuckdbError(error))) throw error;
    const message = 'DuckDB finds the columns of this by running it; give a PIVOT an IN list';
    throw new DbError('unsupported', message);
  });
  if (known.length !== query.markers.length) throw markerMismatch(query);
  const { parameters } = await chooseParameters(connection, query, known);
  const params = known.map((_, index) => {
    const type = parameters.find((each) => each.index === index && each.type)?.type;
    return type && plain(type);
  });
  if (!fields) return { params, columns: await openColumns(connection, query) };
  const plan = fields.length > 0 ? await boundPlan(connection, query.text) : undefined;
  return { params, columns: await proved(connection, plan, fields, false) };
}

/**
 * With one marker whose type depends on its value, as in `id = any($1)`, DuckDB binds no column.
 * So NULL stands in for the markers, but for those whose type may matter and can be found.
 */
async function openColumns(connection: NativeConnection, query: Query): Promise<DescribedColumn[]> {
  const kept = [({ place }: MarkerUse) => place.kind === 'cast', () => false];
  for (const text of new Set(kept.map((isKept) => withStandIns(query, isKept)))) {
    // A statement that fails to prepare may fail its transaction, so its plan is asked for first.
    const plan = await boundPlan(connection, text);
    const fields = plan && (await inspect(connection, text, resultOf));
    if (!fields) continue;
    const named = fields.map(({ name, type }) => ({ name: name.replace(STAND_IN, '$$$1'), type }));
    return await proved(connection, plan, named, true);
  }
  const message = 'DuckDB cannot tell the columns of this without its values; cast each marker';
  throw new DbError('unsupported', message);
}

function withStandIns(query: Query, isKept: (marker: MarkerUse) => boolean): string {
  let text = '';
  let copied = 0;
  for (const marker of readingOf(query).markers) {
    if (isKept(marker)) continue;
    text += `${query.text.slice(copied, marker.start)}getvariable('rowkit marker ${marker.index + 1}')`;
    copied = marker.end;
  }
  return text + query.text.slice(copied);
}

/** The columns of the rows that a statement gives, unless DuckDB has left them unbound. */
function resultOf(handle: PreparedStatement): Field[] | undefined {
  const hasColumn = duckdb.prepared_statement_column_count(handle) > 0;
  if (hasColumn && duckdb.prepared_statement_column_type(handle, 0) === duckdb.Type.INVALID) {
    return undefined;
  }
  const fields = columnsOf(handle).map(({ name, type }) => ({ name, type: plain(type) }));
  const selects = duckdb.prepared_statement_type(handle) === duckdb.StatementType.SELECT;
  const [only, second] = fields;
  return !selects && !second && ANSWERS.has(`${only?.name} ${only?.type.name}`) ? [] : fields;
}

function plain(type: DataType): DataType {
  return plainType(type, (part) =>
    isDuckType(part) ? [...enumPositions(part.logical).keys()] : undefined,
  );
}

/** It is not optimized, and so does not depend on the rows of today. */
async function boundPlan(
  connection: NativeConnection,
  text: string,
): Promise<Operator | undefined> {
  return (await planOf(connection, text)) as Operator | undefined;
}

async function proved(
  connection: NativeConnection,
  plan: Operator | undefined,
  fields: readonly Field[],
  hasStandIns: boolean,
): Promise<DescribedColumn[]> {
  const relation = plan && new PlanProof(await notNullColumns(connection, plan)).relationOf(plan);
  const findings = relation?.columns.length === fields.length ? relation.columns : [];
  return fields.map(({ name, type }, index) => {
    const finding = findings[index] ?? UNTRACED;
    return provedColumn(name, hasStandIns && finding.fromNull ? ANY : type, finding);
  });
}
