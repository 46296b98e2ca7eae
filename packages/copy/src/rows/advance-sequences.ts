import { findNamed } from '../plan/names.ts';
import {
  later,
  pastRows,
  sequenceOf,
  unknownPosition,
  unusedSequences,
} from '../plan/plan-sequences.ts';
import type { Job, TablePlan } from '../plan/table-plan.ts';
import type { Sequence } from '../schema/schema.ts';

/** Moves the sequences that the target already had past the rows, and as far as the source's are. */
export async function advanceSequences(
  { source, target, skipped }: Job,
  tables: readonly TablePlan[],
  whole: boolean,
): Promise<void> {
  const goals = new Map<Sequence, { next: bigint; table?: string }>();
  const reach = (sequence: Sequence, next: bigint, table?: string): void => {
    next = later(sequence, next, goals.get(sequence)?.next ?? sequence.next);
    if (next !== sequence.next) goals.set(sequence, { next, ...(table && { table }) });
  };
  const follow = (sequence: Sequence, old: Sequence | undefined, table?: string): void => {
    if (old?.unreadable) skipped.push(unknownPosition(old));
    if (old?.increment === sequence.increment) reach(sequence, old.next, table);
  };
  for (const { name, existing, columns } of tables) {
    for (const column of existing?.columns ?? []) {
      const sequence = sequenceOf(column);
      const filled = columns.find((each) => each.name === column.name);
      if (!sequence || !filled || column.type.kind !== 'int') continue;
      reach(sequence, await pastRows(target, existing!.from, column.name, sequence), name);
      follow(sequence, sequenceOf(filled.source), name);
    }
  }
  for (const old of whole ? unusedSequences(source) : []) {
    const sequence = findNamed(target.schema.sequences, old.name, target.engine);
    if (sequence) follow(sequence, old);
  }
  for (const [sequence, { next, table }] of goals) {
    if (await target.engine.writer.advance(target.db, sequence, next, table)) continue;
    const reason = `the target's could not be moved; have it go on at ${next} or later`;
    skipped.push({
      kind: 'sequence position',
      name: sequence.name,
      ...(table && { table }),
      reason,
    });
  }
}
