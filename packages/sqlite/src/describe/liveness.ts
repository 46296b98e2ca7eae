import { JUMPS_TO_P2 } from './jumps.ts';
import type { Instruction, Program } from './program.ts';

const READS_INTEGER = new Set(['If', 'IfNot', 'IfPos', 'Return', 'Yield', 'EndCoroutine']);
const NEVER_NEXT = new Set(['Init', 'Goto', 'Gosub', 'Jump', 'Halt', 'Yield', 'EndCoroutine']);

/**
 * For each flag and each return address, the instructions from which it may yet be read. To forget
 * it at all others lets paths merge. A mistake here could cost a proof, but never make a wrong one.
 */
export function liveness({ instructions, flags }: Program): Map<number, Set<number>> {
  const before = instructions.map((): number[] => []);
  for (const op of instructions) {
    for (const address of successors(op, instructions)) before[address]?.push(op.addr);
  }
  const live = new Map<number, Set<number>>();
  for (const { addr, opcode, p1 } of instructions) {
    if (!READS_INTEGER.has(opcode) || (opcode.startsWith('If') && !flags.has(p1))) continue;
    live.set(p1, (live.get(p1) ?? new Set<number>()).add(addr));
  }
  for (const [register, addresses] of live) {
    // IfPos tests whether a group has had a row. That sets its first row apart, where `min` and
    // `max` behave differently, so it is kept even just before it is written.
    const marksGroup = [...addresses].some((address) => instructions[address]!.opcode === 'IfPos');
    for (const address of addresses) {
      for (const from of before[address]!) {
        if (marksGroup || !writes(instructions[from]!, register)) addresses.add(from);
      }
    }
  }
  return live;
}

function writes({ opcode, p1, p2 }: Instruction, register: number): boolean {
  if (opcode === 'Integer' || opcode === 'BeginSubrtn') return p2 === register;
  return ['Gosub', 'InitCoroutine', 'CollSeq'].includes(opcode) && p1 === register;
}

function successors(op: Instruction, all: readonly Instruction[]): number[] {
  const { addr, opcode, p1, p2, p3 } = op;
  const found = NEVER_NEXT.has(opcode) || (opcode === 'Return' && p3 === 0) ? [] : [addr + 1];
  const partners = (name: string): Instruction[] =>
    all.filter((other) => other.opcode === name && other.p1 === p1 && other !== op);
  switch (opcode) {
    case 'Jump':
      return [p1, p2, p3];
    case 'Return':
      return [...found, ...partners('Gosub').map((call) => call.addr + 1)];
    case 'EndCoroutine':
      return partners('Yield').map((caller) => caller.p2);
    case 'Yield': {
      // Only the caller's side of a coroutine names an address for its end.
      const others = partners('Yield').filter((other) => (other.p2 === 0) !== (p2 === 0));
      const starts = p2 === 0 ? [] : [p2, ...partners('InitCoroutine').map((init) => init.p3)];
      return [...starts, ...others.map((other) => other.addr + 1)];
    }
    default:
      return JUMPS_TO_P2.has(opcode) && p2 > 0 ? [...found, p2] : found;
  }
}
