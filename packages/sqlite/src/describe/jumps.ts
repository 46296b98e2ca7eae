import type { Context } from './effects.ts';
import type { Instruction } from './program.ts';
import { State } from './state.ts';
import { mayBeNull, NULL, withoutNull } from './value.ts';

/** An address at which the program may go on, and its state there. */
export type Branch = readonly [address: number, state: State];

function opcodes(names: string): ReadonlySet<string> {
  return new Set(names.split(/\s+/));
}

/** They may jump to P2, and change nothing. */
const TESTS = opcodes(
  `Once Eq Ne Lt Le Gt Ge ElseEq IsType IdxLT IdxLE IdxGT IdxGE IfNotOpen IfSizeBetween IfEmpty
  Filter RowSetTest SequenceTest SorterCompare FkIfZero Program VFilter VNext`,
);
/** They jump to P2 if they leave their cursor on no row. */
const JUMP_IF_NO_ROW = opcodes(
  `Rewind Last Sort SorterSort SeekLT SeekLE SeekGE SeekGT SeekRowid NotExists NotFound NoConflict`,
);
/** They jump to P2 if they leave it on a row. */
const JUMP_IF_ROW = opcodes('Next Prev SorterNext Found');

/** All whose P2 is an address, except those of which that says too little. */
export const JUMPS_TO_P2: ReadonlySet<string> = new Set([
  ...TESTS,
  ...JUMP_IF_NO_ROW,
  ...JUMP_IF_ROW,
  ...opcodes(
    `Init Goto Gosub InitCoroutine If IfNot IfPos IfNotZero DecrJumpZero MustBeInt IsNull NotNull
    IfNullRow IfNoHope IFindKey SeekScan RowSetRead`,
  ),
]);

/** Where an instruction may go on. Nothing if it is no jump, or none that is understood. */
export function branchesOf(op: Instruction, state: State, context: Context): Branch[] | undefined {
  const { addr, opcode, p1, p2, p3 } = op;
  const { program, sources } = context;
  type Change = (state: State) => void;
  const to = (address: number, change?: Change): Branch => {
    const changed = new State(state);
    change?.(changed);
    return [address, changed];
  };
  // A P2 of 0 says that the jump is never taken.
  const either = (jumped?: Change, stayed = jumped): Branch[] =>
    p2 === 0 ? [to(addr + 1, stayed)] : [to(p2, jumped), to(addr + 1, stayed)];
  const onRow =
    (certain: boolean): Change =>
    (next) =>
      next.setOnRow(p1, certain);
  const holding =
    (integer?: number): Change =>
    (next) =>
      next.setInteger(p1, integer);
  const notNull: Change = (next) => next.set(p1, withoutNull(next.get(p1)));
  const known = state.integer(p1);

  if (TESTS.has(opcode)) return either();
  if (opcode === 'Last' && p2 === 0) return either(onRow(false));
  if (JUMP_IF_NO_ROW.has(opcode)) return either(onRow(false), onRow(true));
  if (JUMP_IF_ROW.has(opcode)) return either(onRow(true), onRow(false));
  switch (opcode) {
    case 'Halt':
      return [];
    case 'Init':
    case 'Goto':
      return [to(p2)];
    case 'Jump':
      return [to(p1), to(p2), to(p3)];
    case 'If':
    case 'IfNot':
      if (known === undefined) return either();
      return [to((known !== 0) === (opcode === 'If') ? p2 : addr + 1)];
    case 'IfPos':
      if (known === undefined || p3 !== 0) return either(holding());
      return [to(known > 0 ? p2 : addr + 1)];
    case 'IfNotZero':
    case 'DecrJumpZero':
      return either(holding());
    case 'MustBeInt':
      return either(holding(), notNull);
    case 'IsNull':
    case 'NotNull': {
      const [ifNull, ifNot] = opcode === 'IsNull' ? [p2, addr + 1] : [addr + 1, p2];
      const nulled = mayBeNull(state.get(p1)) ? [to(ifNull, (next) => next.set(p1, NULL))] : [];
      return [...nulled, to(ifNot, notNull)];
    }
    case 'IfNullRow':
      return [to(p2, (next) => next.set(p3, NULL)), to(addr + 1)];
    case 'IfNoHope':
    case 'IFindKey':
      return either(onRow(false));
    case 'SeekScan': {
      // It does the work of the seek after it, or leaves that work to it.
      const seek = program.instructions[addr + 1]!;
      const found = to(p2, (next) => next.setOnRow(seek.p1, true));
      return [found, to(seek.p2, (next) => next.setOnRow(seek.p1, false)), to(addr + 1)];
    }
    case 'RowSetRead': {
      return [to(p2), to(addr + 1, (next) => next.set(p3, sources.computed('integer')))];
    }
    case 'Gosub':
      state.set(p1, sources.computed('integer'));
      return [to(p2, holding(addr))];
    case 'Return':
      if (known !== undefined) return [to(known + 1, holding())];
      // With no address, the subroutine was entered from the instruction before it.
      return state.get(p1).sources === NULL.sources ? [to(addr + 1)] : undefined;
    case 'InitCoroutine':
      return [to(p2 || addr + 1, holding(p3 - 1))];
    case 'Yield':
      return known === undefined ? undefined : [to(known + 1, holding(addr))];
    case 'EndCoroutine':
      if (known === undefined) return undefined;
      return [to(program.instructions[known]!.p2, holding(addr - 1))];
    default:
      return undefined;
  }
}
