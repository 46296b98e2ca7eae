import type { Context } from './effects.ts';
import type { Instruction } from './program.ts';
import type { State } from './state.ts';
import { NOTHING, union, withoutNull, type Value } from './value.ts';

const COMPARISONS = new Set(['Eq', 'Ne', 'Lt', 'Le', 'Gt', 'Ge']);
/** They compare P4 registers, from P3 on, with the first columns of an index. */
const SEEKS = new Set(
  'SeekLT SeekLE SeekGE SeekGT IdxLT IdxLE IdxGT IdxGE Found NotFound NoConflict'.split(' '),
);

/** Finds the columns that each marker's value is compared with, or stored in. */
export class MarkerUses {
  readonly #context: Context;
  readonly #partners = new Map<number, Value>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** All that the marker at `index` has met. */
  partnersOf(index: number): Value {
    return this.#partners.get(index) ?? NOTHING;
  }

  visit({ opcode, p1, p2, p3, p4 }: Instruction, state: State): void {
    const { program, sources } = this.#context;
    const row = (): Value => state.rows(program.temporary.get(p1) ?? p1);
    const isTable = program.byRowid.has(p1);
    if (COMPARISONS.has(opcode)) this.#pair([state.get(p1)], [state.get(p3)]);
    else if (SEEKS.has(opcode) && !isTable) this.#pair(state.range(p3, Number(p4)), row().fields);
    else if (opcode === 'MustBeInt') this.#pair([state.get(p1)], [sources.computed('integer')]);
    else if (opcode === 'SeekRowid' || SEEKS.has(opcode))
      this.#pair([state.get(p3)], [row().rowid ?? NOTHING]);
    else if ((opcode === 'Insert' || opcode === 'IdxInsert') && !program.temporary.has(p1)) {
      this.#pair(state.get(p2).fields, row().fields);
    }
  }

  #pair(left: readonly Value[] = [], right: readonly Value[] = []): void {
    for (let i = 0; i < Math.min(left.length, right.length); i++) {
      this.#note(left[i]!, right[i]!);
      this.#note(right[i]!, left[i]!);
    }
  }

  #note(value: Value, partner: Value): void {
    for (const source of this.#context.sources.of(value)) {
      if (source.kind !== 'marker') continue;
      this.#partners.set(source.index, union(this.partnersOf(source.index), withoutNull(partner)));
    }
  }
}
