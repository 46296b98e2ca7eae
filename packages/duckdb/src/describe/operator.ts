/** A type in a plan. JSON is a VARCHAR with an alias. */
export interface PlanType {
  readonly id: string;
  readonly type_info?: { readonly alias?: string };
}

/** The parts of a bound expression that are read here. */
export interface Expression {
  readonly expression_class: string;
  readonly type: string;
  readonly query_location?: number;
  readonly return_type?: PlanType;
  /** Of the input's column that it refers to. */
  readonly index?: number;
  readonly name?: string;
  readonly value?: { readonly type: PlanType; readonly is_null: boolean };
  readonly children?: readonly Expression[];
  readonly child?: Expression;
  readonly left?: Expression;
  readonly right?: Expression;
  readonly try_cast?: boolean;
  readonly filter?: Expression;
  readonly case_checks?: readonly { when_expr: Expression; then_expr: Expression }[];
  readonly else_expr?: Expression;
}

/** The name of a table, in full. */
export interface TableName {
  readonly catalog: string;
  readonly schema: string;
  readonly table: string;
}

/** The parts of a logical operator that are read here. */
export interface Operator {
  readonly type: string;
  readonly children: readonly Operator[];
  readonly expressions?: readonly Expression[];
  readonly table_index?: number;
  readonly cte_index?: number;
  readonly chunk_types?: readonly PlanType[];
  /** The function of a scan, the table that it reads, all its columns, and those that it reads. */
  readonly name?: string;
  readonly function_data?: TableName;
  readonly names?: readonly string[];
  readonly column_indexes?: readonly { readonly index: number }[];
  /** The table of a write. */
  readonly table_info?: TableName & {
    readonly columns: { readonly columns: readonly { name: string; category: string }[] };
  };
  readonly join_type?: string;
  readonly conditions?: readonly { readonly comparison: string }[];
  readonly groups?: readonly Expression[];
  readonly grouping_sets?: readonly (readonly number[])[];
  readonly grouping_functions?: readonly unknown[];
}

/** Every operator of a plan. */
export function operatorsIn(plan: Operator): Operator[] {
  return [plan, ...plan.children.flatMap(operatorsIn)];
}
