import { firstOf, oneOf, orNull, UNPROVED, type Proof } from '@rowkit/core/driver';
import { proveExpression, type Surroundings } from './expression.ts';
import type { Facts } from './facts.ts';
import { nodesIn, type TreeNode } from './tree.ts';

const SELECT = 1;
const MERGE = 5;
const RANGE = { table: 0, subquery: 1, join: 2, values: 5, cte: 6, group: 9 };
const JOIN = { inner: 0, left: 1, right: 3 };
const SET_OPERATION = { intersect: 2, except: 3 };
const IS_NOT_NULL = 1;

/** Finds what is certain of the columns of one query of a tree. */
export class QueryProof implements Surroundings {
  readonly facts: Facts;
  readonly groupsHaveRows: boolean;
  readonly #query: TreeNode;
  readonly #outer: QueryProof | undefined;
  readonly #ranges: readonly (TreeNode | undefined)[];
  /** The ranges for which an outer join may give a row of NULLs. */
  readonly #optional = new Set<number>();
  /** The variables that WHERE requires not to be NULL. */
  readonly #required = new Set<string>();
  readonly #inner = new Map<TreeNode, readonly Proof[]>();

  constructor(query: TreeNode, facts: Facts, outer?: QueryProof) {
    this.facts = facts;
    this.groupsHaveRows = query.has('groupClause') && !query.has('groupingSets');
    this.#query = query;
    this.#outer = outer;
    this.#ranges = query.nodes('rtable');
    const from = query.node('jointree');
    this.#findOptional(from, false);
    // A write may change a column after its WHERE has tested it.
    if (query.number('commandType') === SELECT) this.#findRequired(from?.node('quals'));
  }

  columns(): Proof[] {
    const query = this.#query;
    const operation = query.node('setOperations');
    if (operation) return [...this.#combine(operation)];
    return query
      .nodes(query.number('commandType') === SELECT ? 'targetList' : 'returningList')
      .filter((entry) => entry?.text('resjunk') !== 'true')
      .map((entry) => {
        const proof = proveExpression(entry, this);
        // Any part of an expression may be one that a grouping set leaves out.
        const aggregated = entry?.node('expr')?.tag === 'AGGREF';
        return query.has('groupingSets') && !aggregated ? orNull(proof) : proof;
      });
  }

  variable(node: TreeNode): Proof {
    const owner = this.#up(node.number('varlevelsup'));
    // `old` and `new` in RETURNING stand for rows that may not exist.
    if (!owner || node.number('varreturningtype') !== 0) return UNPROVED;
    return owner.#own(node.number('varno'), node.number('varattno'));
  }

  scalar(query: TreeNode): Proof {
    const [value = UNPROVED] = this.#columnsOf(query);
    const limits = ['groupClause', 'groupingSets', 'havingQual', 'limitOffset', 'limitCount'];
    const oneRow =
      query.text('hasAggs') === 'true' &&
      query.text('hasTargetSRFs') === 'false' &&
      !limits.some((field) => query.has(field));
    return oneRow ? value : orNull(value);
  }

  #up(levels: number): QueryProof | undefined {
    return levels === 0 ? this : this.#outer && this.#outer.#up(levels - 1);
  }

  #own(range: number, column: number): Proof {
    const query = this.#query;
    const proof = this.#ofRange(this.#ranges[range - 1], column) ?? UNPROVED;
    const isSource =
      query.number('commandType') === MERGE && range !== query.number('resultRelation');
    if (query.has('groupingSets') || isSource) return orNull(proof);
    if (this.#required.has(`${range} ${column}`)) return { ...proof, notNull: true };
    return this.#optional.has(range) ? orNull(proof) : proof;
  }

  #ofRange(range: TreeNode | undefined, column: number): Proof | undefined {
    const at = (list: readonly (TreeNode | undefined)[]): Proof =>
      proveExpression(list[column - 1], this);
    switch (range?.number('rtekind')) {
      case RANGE.table:
        return { ...UNPROVED, notNull: this.facts.notNull.has(`${range.text('relid')} ${column}`) };
      case RANGE.subquery:
        return this.#columnsOf(range.node('subquery'))[column - 1];
      case RANGE.join:
        return at(range.nodes('joinaliasvars'));
      case RANGE.group:
        return at(range.nodes('groupexprs'));
      case RANGE.values: {
        const rows = range.fields.get('values_lists');
        return Array.isArray(rows) ? rows.map(nodesIn).map(at).reduce(oneOf) : undefined;
      }
      case RANGE.cte: {
        const owner = this.#up(range.number('ctelevelsup'));
        const ctes = owner ? owner.#query.nodes('cteList') : [];
        const cte = ctes.find((each) => each?.text('ctename') === range.text('ctename'));
        return owner && owner.#columnsOf(cte?.node('ctequery'))[column - 1];
      }
      default:
        return undefined;
    }
  }

  #columnsOf(query: TreeNode | undefined): readonly Proof[] {
    if (!query) return [];
    if (!this.#inner.has(query)) {
      // A recursive query meets this in place of itself, and so assumes nothing.
      this.#inner.set(query, []);
      this.#inner.set(query, new QueryProof(query, this.facts, this).columns());
    }
    return this.#inner.get(query)!;
  }

  #combine(operation: TreeNode | undefined): readonly Proof[] {
    if (operation?.tag === 'RANGETBLREF') {
      return this.#columnsOf(this.#ranges[operation.number('rtindex') - 1]?.node('subquery'));
    }
    if (operation?.tag !== 'SETOPERATIONSTMT') return [];
    const left = this.#combine(operation.node('larg'));
    const right = this.#combine(operation.node('rarg'));
    if (operation.number('op') === SET_OPERATION.except) return left;
    const combine = operation.number('op') === SET_OPERATION.intersect ? firstOf : oneOf;
    return left.map((proof, index) => combine(proof, right[index] ?? UNPROVED));
  }

  #findOptional(node: TreeNode | undefined, optional: boolean): void {
    if (!node) return;
    if (optional) this.#optional.add(node.number('rtindex'));
    for (const item of node.nodes('fromlist')) this.#findOptional(item, optional);
    const type = node.number('jointype');
    this.#findOptional(node.node('larg'), optional || (type !== JOIN.inner && type !== JOIN.left));
    this.#findOptional(node.node('rarg'), optional || (type !== JOIN.inner && type !== JOIN.right));
  }

  #findRequired(condition: TreeNode | undefined): void {
    if (condition?.tag === 'BOOLEXPR' && condition.text('boolop') === 'and') {
      for (const part of condition.nodes('args')) this.#findRequired(part);
    }
    if (condition?.tag !== 'NULLTEST' || condition.number('nulltesttype') !== IS_NOT_NULL) return;
    const tested = condition.node('arg');
    if (tested?.tag === 'VAR' && tested.number('varlevelsup') === 0) {
      this.#required.add(`${tested.number('varno')} ${tested.number('varattno')}`);
    }
  }
}
