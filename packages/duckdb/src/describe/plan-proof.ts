import { firstOf, notNullIf, oneOf, orNull, UNPROVED, type Proof } from '@rowkit/core/driver';
import { findIn, narrowed, UNTRACED, type Finding } from './expression.ts';
import type { NotNullColumns } from './not-null-columns.ts';
import type { Expression, Operator } from './operator.ts';

/** What an operator gives. */
interface Relation {
  readonly columns: readonly Finding[];
  /** It has a row. In a correlated subquery, it has one for each outer row. */
  readonly filled?: boolean | undefined;
}

/** Each would change which columns an operator gives. Only the optimizer and laterals set them. */
const RESHAPING = [
  'projection_map',
  'left_projection_map',
  'right_projection_map',
  'projection_ids',
  'projected_input',
  'projections',
];

/** Finds what is certain of the columns of a plan. */
export class PlanProof {
  readonly #notNull: NotNullColumns;
  readonly #ctes = new Map<number | undefined, Relation | undefined>();

  constructor(notNull: NotNullColumns) {
    this.#notNull = notNull;
  }

  /** Nothing for an operator that is not listed, since even its number of columns is unknown. */
  relationOf(operator: Operator): Relation | undefined {
    const { type, children, expressions = [] } = operator;
    const fields: Readonly<Record<string, unknown>> = { ...operator };
    if (RESHAPING.some((field) => (fields[field] as unknown[] | undefined)?.length))
      return undefined;
    if (type === 'LOGICAL_MATERIALIZED_CTE') {
      this.#ctes.set(operator.table_index, this.relationOf(children[0]!));
      return this.relationOf(children[1]!);
    }
    const inputs = children.map((child) => this.relationOf(child));
    const [input, other] = inputs;
    const over = (list: readonly Expression[]): Finding[] =>
      list.map((expression) => findIn(expression, input?.columns ?? []));
    const untraced = operator.chunk_types?.map(() => UNTRACED);

    switch (type) {
      case 'LOGICAL_PROJECTION':
        return { columns: over(expressions), filled: input?.filled };
      case 'LOGICAL_GET': {
        const read = operator.column_indexes?.map(({ index }) => operator.names?.[index]);
        return read?.length ? this.#ofTable(operator, read) : undefined;
      }
      case 'LOGICAL_INSERT':
      case 'LOGICAL_UPDATE':
      case 'LOGICAL_DELETE':
      case 'LOGICAL_MERGE_INTO': {
        const stored = operator.table_info!.columns.columns.filter(
          (c) => c.category === 'STANDARD',
        );
        return this.#ofTable(
          operator,
          stored.map(({ name }) => name),
        );
      }
      case 'LOGICAL_DUMMY_SCAN':
        return { columns: [UNPROVED], filled: true };
      case 'LOGICAL_DELIM_GET':
        return untraced && { columns: untraced, filled: true };
      case 'LOGICAL_CTE_REF': {
        // A recursive query meets itself here, and has the types of its first part.
        const recurs = !this.#ctes.has(operator.cte_index);
        const unknown = recurs ? untraced?.map(() => UNPROVED) : untraced;
        return unknown && { columns: this.#ctes.get(operator.cte_index)?.columns ?? unknown };
      }
      case 'LOGICAL_EXPRESSION_GET': {
        const rows = (expressions as unknown as Expression[][]).map((row) => ({
          columns: over(row),
        }));
        return combined(rows, oneOf);
      }
      case 'LOGICAL_UNION':
      case 'LOGICAL_RECURSIVE_CTE':
        return 'key_targets' in fields && (fields.key_targets as unknown[]).length > 0
          ? undefined
          : combined(inputs, oneOf);
      case 'LOGICAL_INTERSECT':
        return combined(inputs, firstOf);
      case 'LOGICAL_AGGREGATE_AND_GROUP_BY':
        return aggregated(operator, input);
    }
    if (!input) return undefined;
    switch (type) {
      case 'LOGICAL_EXCEPT':
      case 'LOGICAL_ORDER_BY':
      case 'LOGICAL_LIMIT':
      case 'LOGICAL_SAMPLE':
      case 'LOGICAL_DISTINCT':
        return { columns: input.columns };
      case 'LOGICAL_FILTER': {
        const narrow = (columns: readonly Finding[], by: Expression): readonly Finding[] =>
          narrowed(columns, by, 'OPERATOR_IS_NOT_NULL');
        return { columns: expressions.reduce(narrow, input.columns) };
      }
      case 'LOGICAL_WINDOW':
      case 'LOGICAL_UNNEST':
        return { columns: [...input.columns, ...over(expressions)] };
      case 'LOGICAL_CROSS_PRODUCT':
        return other && { columns: [...input.columns, ...other.columns] };
      case 'LOGICAL_COMPARISON_JOIN':
      case 'LOGICAL_DELIM_JOIN':
      case 'LOGICAL_ANY_JOIN':
      case 'LOGICAL_ASOF_JOIN':
        return joined(operator, input, other);
      default:
        return undefined;
    }
  }

  #ofTable(operator: Operator, names: readonly (string | undefined)[]): Relation {
    const notNull = this.#notNull.get(operator);
    return { columns: names.map((name) => notNullIf(name !== undefined && !!notNull?.has(name))) };
  }
}

function combined(
  relations: readonly (Relation | undefined)[],
  combine: (a: Proof, b: Proof) => Proof,
): Relation | undefined {
  const columns = relations[0]?.columns.map((_, index): Finding => {
    const found = relations.map((relation): Finding => relation?.columns[index] ?? UNTRACED);
    return { ...found.reduce(combine), fromNull: found.some(({ fromNull }) => fromNull) };
  });
  return columns && { columns };
}

function aggregated(operator: Operator, input: Relation | undefined): Relation {
  const { groups = [], expressions = [], grouping_sets: sets = [] } = operator;
  const columns = input?.columns ?? [];
  const grouped = groups.length > 0 && sets.every((set) => set.length > 0);
  const keys = groups.map((group, index) => {
    const key = findIn(group, columns);
    return sets.every((set) => set.includes(index)) ? key : orNull(key);
  });
  const values = expressions.map((value) => findIn(value, columns, grouped || input?.filled));
  const masks = operator.grouping_functions?.map(() => notNullIf(true)) ?? [];
  return { columns: [...keys, ...values, ...masks], filled: groups.length === 0 };
}

function joined(operator: Operator, left: Relation, right?: Relation): Relation | undefined {
  const { type, join_type: join, conditions = [] } = operator;
  // So DuckDB joins each outer row to the rows of a correlated subquery that were made for it.
  const correlates =
    type === 'LOGICAL_DELIM_JOIN' &&
    conditions.every(({ comparison }) => comparison === 'COMPARE_NOT_DISTINCT_FROM');
  if (join === 'SEMI' || join === 'ANTI') return { columns: left.columns };
  if (join === 'MARK') return { columns: [...left.columns, notNullIf(correlates)] };
  if (!right || !['INNER', 'LEFT', 'SINGLE', 'RIGHT', 'OUTER'].includes(join!)) return undefined;
  const keepsLeft = join === 'LEFT' || join === 'SINGLE';
  const matched = join === 'INNER' || (join === 'SINGLE' && correlates && right.filled);
  const columns = [
    ...(keepsLeft || matched ? left.columns : left.columns.map(orNull)),
    ...(join === 'RIGHT' || matched ? right.columns : right.columns.map(orNull)),
  ];
  return { columns, filled: keepsLeft && left.filled };
}
