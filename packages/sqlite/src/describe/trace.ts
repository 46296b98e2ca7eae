import { applyEffect, type Context } from './effects.ts';
import { branchesOf, type Branch } from './jumps.ts';
import { liveness } from './liveness.ts';
import type { Instruction } from './program.ts';
import { State } from './state.ts';

/** Some tens of milliseconds of work. */
const MAX_BRANCHES = 20_000;

/**
 * Follows every path through a program, with all that each register may hold in place of values,
 * until no path shows anything new. `visit` sees each instruction with each state that it may meet.
 * False if it gave up, at an instruction that is not understood or at too many paths.
 */
export function trace(context: Context, visit: (op: Instruction, state: State) => void): boolean {
  const { instructions } = context.program;
  const live = liveness(context.program);
  const reached = new Map<string, Branch>();
  const pending = new Set<Branch>([[0, new State()]]);

  for (let count = 0; pending.size > 0; count++) {
    if (count > MAX_BRANCHES) return false;
    // The earliest goes first, so that a loop has settled before what follows it is looked at.
    const branch = [...pending].reduce((a, b) => (b[0] < a[0] ? b : a));
    pending.delete(branch);
    const state = new State(branch[1]);
    let op = instructions[branch[0]];
    for (; op; op = instructions[op.addr + 1]) {
      visit(op, state);
      if (op.opcode !== 'ResultRow' && !applyEffect(op, state, context)) break;
    }
    const branches = op && branchesOf(op, state, context);
    if (!branches) return false;
    for (const next of branches) {
      const [address, arriving] = next;
      const needed = (register: number): boolean => live.get(register)?.has(address) ?? false;
      const key = `${address} ${arriving.keyKeeping(needed)}`;
      const known = reached.get(key);
      if (!known) reached.set(key, next);
      if (!known || known[1].merge(arriving)) pending.add(known ?? next);
    }
  }
  return true;
}
