import { COUNT, firstOf, notNullIf, oneOf, UNPROVED, type Proof } from '@rowkit/core/driver';
import type { Facts } from './facts.ts';
import type { TreeNode } from './tree.ts';

/** The query that an expression stands in. */
export interface Surroundings {
  readonly facts: Facts;
  /** Whether each group that it aggregates has a row. */
  readonly groupsHaveRows: boolean;
  variable(node: TreeNode): Proof;
  /** The value of a subquery that stands for one. */
  scalar(query: TreeNode): Proof;
}

function names(text: string): ReadonlySet<string | undefined> {
  return new Set(text.split(/\s+/));
}

const COUNTS = names('count row_number rank dense_rank');
/** They give NULL only if no row gave them a value. */
const FOLDS = names('min max sum avg bool_and bool_or every string_agg');
/** They give NULL only if there was no row. */
const COLLECTS = names('array_agg json_agg jsonb_agg');
/** On plain types, they give NULL only for a NULL. */
const TOTAL = names(
  `lower upper length char_length octet_length btrim ltrim rtrim replace left right abs round ceil
  floor md5 now clock_timestamp gen_random_uuid random`,
);
const BUILDS = names(
  'json_build_object jsonb_build_object json_build_array jsonb_build_array concat',
);

const INT4 = 23;
const SUBLINK = { exists: 0, scalar: 4, array: 6 };
/** Explicit and implicit. */
const CAST_FORMATS = [1, 2];
/** `current_date` to `localtimestamp(n)`. */
const LAST_TIME_FUNCTION = 8;

/** What is certain of an expression's value. Of a kind of node that is not listed, nothing is. */
export function proveExpression(node: TreeNode | undefined, around: Surroundings): Proof {
  const prove = (inner: TreeNode | undefined): Proof => proveExpression(inner, around);
  const allGiven = (): boolean => node!.nodes('args').every((arg) => prove(arg).notNull);
  const builtIn = (field: string): { name?: string; plain?: boolean } =>
    around.facts.builtIns.get(node!.number(field)) ?? {};

  switch (node?.tag) {
    case 'VAR':
      return around.variable(node);
    case 'CONST': {
      const notNull = node.text('constisnull') === 'false';
      return { notNull, size: !notNull || node.number('consttype') === INT4 ? 'literal' : 'any' };
    }
    case 'TARGETENTRY':
      return prove(node.node('expr'));
    case 'RELABELTYPE':
    case 'COLLATEEXPR':
    case 'COERCETODOMAIN':
      return prove(node.node('arg'));
    case 'COERCEVIAIO':
      return notNullIf(prove(node.node('arg')).notNull);
    case 'NULLTEST':
    case 'BOOLEANTEST':
    case 'DISTINCTEXPR':
    case 'ARRAYEXPR':
    case 'ROWEXPR':
      return notNullIf(true);
    case 'SQLVALUEFUNCTION':
      return notNullIf(node.number('op') <= LAST_TIME_FUNCTION);
    case 'BOOLEXPR':
      return notNullIf(allGiven());
    case 'OPEXPR':
      return notNullIf(builtIn('opfuncid').plain === true && allGiven());
    case 'COALESCEEXPR':
    case 'MINMAXEXPR':
      return node.nodes('args').map(prove).reduce(firstOf);
    case 'CASEEXPR': {
      const results = node.nodes('args').map((when) => when?.node('result'));
      return [...results, node.node('defresult')].map(prove).reduce(oneOf);
    }
    case 'FUNCEXPR': {
      const { name, plain = false } = builtIn('funcid');
      if (BUILDS.has(name)) return notNullIf(node.text('funcvariadic') === 'false');
      if (name === 'int8' && plain) return prove(node.nodes('args')[0]);
      const casts = CAST_FORMATS.includes(node.number('funcformat'));
      return notNullIf(plain && (casts || TOTAL.has(name)) && allGiven());
    }
    case 'WINDOWFUNC':
      return COUNTS.has(builtIn('winfnoid').name) ? COUNT : UNPROVED;
    case 'AGGREF': {
      const { name, plain = false } = builtIn('aggfnoid');
      if (name === 'count') return COUNT;
      const own = node.number('agglevelsup') === 0 && !node.has('aggfilter');
      if (!own || !around.groupsHaveRows) return UNPROVED;
      return notNullIf(COLLECTS.has(name) || (FOLDS.has(name) && plain && allGiven()));
    }
    case 'SUBLINK': {
      const type = node.number('subLinkType');
      const query = node.node('subselect');
      if (type === SUBLINK.scalar && query) return around.scalar(query);
      return notNullIf(type === SUBLINK.exists || type === SUBLINK.array);
    }
    default:
      return UNPROVED;
  }
}
