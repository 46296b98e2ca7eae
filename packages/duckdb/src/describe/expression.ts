import {
  COUNT,
  firstOf,
  notNullIf,
  oneOf,
  orNull,
  UNPROVED,
  type Proof,
} from '@rowkit/core/driver';
import type { Expression, PlanType } from './operator.ts';

/** What is certain of a value in a plan. */
export interface Finding extends Proof {
  /** It is made from a NULL in the statement's text, and so has a type that was only assumed. */
  readonly fromNull?: boolean;
}

/** A value whose origin was not followed, and which may thus be such a NULL. */
export const UNTRACED: Finding = { ...UNPROVED, fromNull: true };

function names(text: string): ReadonlySet<string | undefined> {
  return new Set(text.split(/\s+/));
}

/** A cast from one of these fails, rather than give NULL as one from JSON may. */
const PLAIN_TYPES = names(
  `BOOLEAN TINYINT SMALLINT INTEGER BIGINT HUGEINT UTINYINT USMALLINT UINTEGER UBIGINT UHUGEINT
  FLOAT DOUBLE DECIMAL VARCHAR ENUM UUID BLOB DATE TIMESTAMP INTERVAL`,
);
const TESTS = names(
  'OPERATOR_IS_NULL OPERATOR_IS_NOT_NULL COMPARE_DISTINCT_FROM COMPARE_NOT_DISTINCT_FROM',
);
/** On plain types, they give NULL only for a NULL. Division does so for a zero too. */
const TOTAL = names('+ - * || ~~ !~~ lower upper length trim ltrim rtrim replace abs md5');
const NEVER_NULL = names(
  'concat now get_current_timestamp uuid gen_random_uuid random list_value struct_pack row',
);
const COUNTS = names('count count_star WINDOW_ROW_NUMBER WINDOW_RANK WINDOW_RANK_DENSE');
/** They give NULL only if no row gave them a value. */
const FOLDS = names('min max sum avg first bool_and bool_or string_agg');
/** They give NULL only if there was no row. */
const COLLECTS = names('list array_agg');
/** The location of what the binder made up, such as the ELSE of a CASE without one. */
const NOWHERE = 2 ** 63;

/** What is certain of an expression over `input`. `hasRows` says that an aggregate gets a row. */
export function findIn(
  expression: Expression,
  input: readonly Finding[],
  hasRows = false,
): Finding {
  return { ...prove(expression, input, hasRows), fromNull: isFromNull(expression, input) };
}

/** The input, on rows where the test of type `test` holds or, for IS NULL, does not. */
export function narrowed(input: readonly Finding[], by: Expression, test: string): Finding[] {
  const [tested] = by.type === test ? (by.children ?? []) : [];
  const index = tested?.expression_class === 'BOUND_REF' ? tested.index : undefined;
  return input.map((column, i) => (i === index ? { ...column, notNull: true } : column));
}

function prove(expression: Expression, input: readonly Finding[], hasRows = false): Proof {
  const { type, name, children = [], child, value } = expression;
  const of = (inner: Expression | undefined): Proof => (inner ? prove(inner, input) : UNPROVED);
  const allGiven = (): boolean => children.every((inner) => of(inner).notNull);
  const allPlain = (): boolean => children.every((inner) => isPlain(typeOf(inner)));
  if (TESTS.has(type)) return notNullIf(true);

  switch (expression.expression_class) {
    case 'BOUND_REF':
      return input[expression.index!] ?? UNPROVED;
    case 'BOUND_CONSTANT': {
      const small = value!.is_null || value!.type.id === 'INTEGER';
      return { notNull: !value!.is_null, size: small ? 'literal' : 'any' };
    }
    case 'BOUND_CAST': {
      const keeps = isPlain(typeOf(child!)) && isPlain(expression.return_type);
      return keeps && !expression.try_cast ? of(child) : orNull(of(child));
    }
    case 'BOUND_COMPARISON': {
      const sides = [expression.left!, expression.right!];
      return notNullIf(sides.every((side) => isPlain(typeOf(side)) && of(side).notNull));
    }
    case 'BOUND_CONJUNCTION':
      return notNullIf(allGiven());
    case 'BOUND_OPERATOR':
      if (type === 'OPERATOR_COALESCE') return children.map(of).reduce(firstOf);
      return notNullIf(type === 'OPERATOR_NOT' && allGiven());
    case 'BOUND_CASE': {
      let rest = input;
      const results = expression.case_checks!.map(({ when_expr: when, then_expr: then }) => {
        const result = prove(then, rest);
        rest = narrowed(rest, when, 'OPERATOR_IS_NULL');
        return result;
      });
      return results.reduce(oneOf, prove(expression.else_expr!, rest));
    }
    case 'BOUND_FUNCTION':
      // It gives no value at all. DuckDB calls it when a subquery has more than one row.
      if (name === 'error') return { notNull: allGiven(), size: 'literal' };
      if (name === 'concat' && !isPlain(expression.return_type)) return UNPROVED;
      return notNullIf(NEVER_NULL.has(name) || (TOTAL.has(name) && allPlain() && allGiven()));
    case 'BOUND_WINDOW':
      return COUNTS.has(name ?? type) ? COUNT : UNPROVED;
    case 'BOUND_AGGREGATE': {
      if (COUNTS.has(name)) return COUNT;
      const given = COLLECTS.has(name) || (FOLDS.has(name) && allGiven());
      const size = name === 'first' ? of(children[0]).size : 'any';
      return { notNull: hasRows && !expression.filter && given, size };
    }
    default:
      return UNPROVED;
  }
}

function typeOf({
  return_type: type,
  value,
  expression_class: kind,
}: Expression): PlanType | undefined {
  return type ?? value?.type ?? (kind === 'BOUND_COMPARISON' ? { id: 'BOOLEAN' } : undefined);
}

function isPlain(type: PlanType | undefined): boolean {
  return PLAIN_TYPES.has(type?.id) && !type?.type_info?.alias;
}

function isFromNull(part: unknown, input: readonly Finding[]): boolean {
  if (typeof part !== 'object' || part === null) return false;
  const { expression_class: kind, index, value, query_location: at } = part as Expression;
  if (kind === 'BOUND_REF') return (input[index!] ?? UNTRACED).fromNull ?? false;
  if (kind === 'BOUND_CONSTANT') return value!.is_null && at !== undefined && at < NOWHERE;
  // Their type is the same whatever they are given.
  if (kind === 'BOUND_COMPARISON' || COUNTS.has((part as Expression).name)) return false;
  return Object.entries(part).some(
    ([key, inner]) => key !== 'when_expr' && isFromNull(inner, input),
  );
}
