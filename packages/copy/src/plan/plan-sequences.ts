import { t } from '@rowkit/core';
import type { Skipped } from '../api.ts';
import { quote } from '../engines/clauses.ts';
import { greatestOf } from '../schema/column-type.ts';
import type { Sequence } from '../schema/schema.ts';
import { ofColumn } from '../schema/skipped.ts';
import { findNamed, type Names } from './names.ts';
import type { ColumnPlan, Job, Side, TablePlan } from './table-plan.ts';

const GREATEST = 2n ** 63n - 1n;

/** The later of two values of a sequence. */
export function later({ increment }: Sequence, a: bigint, b: bigint): bigint {
  return a > b === increment > 0n ? a : b;
}

/** Where a sequence has to go on, so as to give no value that the column holds. */
export async function pastRows(
  { db }: Side,
  from: string,
  column: string,
  sequence: Sequence,
): Promise<bigint> {
  const { increment, next } = sequence;
  const query = `select ${increment > 0n ? 'max' : 'min'}(${quote(column)}) from ${from}`;
  const last = await db.one(t.decimal.orNull, query, [], { timeout: 0 });
  return last === null ? next : later(sequence, next, BigInt(last) + increment);
}

/** The sequence that a column draws from. */
export function sequenceOf({ default: given }: ColumnPlan['source']): Sequence | undefined {
  return given?.kind === 'sequence' ? given.sequence : undefined;
}

/** The sequences to create, and the one that each new column draws from. */
export async function planSequences(
  job: Job,
  tables: readonly TablePlan[],
  names: Names,
  whole: boolean,
): Promise<{ sequences: Sequence[]; drawn: Map<ColumnPlan, Sequence> }> {
  const { source, target, skipped } = job;
  const { title, writer } = target.engine;
  const users = new Map<Sequence, [TablePlan, ColumnPlan][]>();
  for (const table of tables.filter(({ existing }) => !existing)) {
    for (const column of table.columns) {
      const sequence = sequenceOf(column.source);
      if (sequence) users.set(sequence, [...(users.get(sequence) ?? []), [table, column]]);
    }
  }
  for (const sequence of whole ? unusedSequences(source) : []) {
    const { name } = sequence;
    if (!writer.abilities.sequences)
      skipped.push({ kind: 'sequence', name, reason: `${title} has none` });
    else if (!findNamed(target.schema.sequences, name, target.engine)) users.set(sequence, []);
  }

  const sequences: Sequence[] = [];
  const drawn = new Map<ColumnPlan, Sequence>();
  for (const [old, columns] of users) {
    let { next } = old;
    for (const [table, { source: column }] of columns) {
      if (column.type.kind !== 'int') continue;
      next = later(old, next, await pastRows(source, table.source.from, column.name, old));
    }
    const identity = old.identity && writer.abilities.identities;
    const named = !identity && writer.abilities.sequences;
    const sequence = { ...old, identity, next, name: named ? names.pick(old.name) : old.name };
    for (const [table, column] of columns) {
      const reason = obstacle(job, table, column, sequence);
      if (reason) skipped.push(ofColumn('sequence', table.source.name, column.source.name, reason));
      else drawn.set(column, sequence);
    }
    if (named && next <= GREATEST) sequences.push(sequence);
    if (named || columns.some(([, column]) => drawn.has(column))) noteLosses(job, old);
    if (!named && columns.length > 1) {
      skipped.push({
        kind: 'sequence',
        name: old.name,
        reason: 'its tables each count by themselves',
      });
    }
  }
  return { sequences, drawn };
}

function noteLosses({ skipped }: Job, sequence: Sequence): void {
  if (sequence.customized) {
    const reason = 'its bounds, cache and cycling are not copied';
    skipped.push({ kind: 'sequence options', name: sequence.name, reason });
  }
  if (sequence.unreadable) skipped.push(unknownPosition(sequence));
}

/** Says that the target's sequence may give out numbers that the source's already has. */
export function unknownPosition({ name }: Sequence): Skipped {
  const reason = 'this user may not read it, so it only goes on past the rows';
  return { kind: 'sequence position', name, reason };
}

/** The sequences that no column draws from. */
export function unusedSequences({ schema }: Side): Sequence[] {
  const used = new Set(schema.tables.flatMap(({ columns }) => columns.map(sequenceOf)));
  return schema.sequences.filter((sequence) => !used.has(sequence));
}

function obstacle(
  { target: { engine } }: Job,
  table: TablePlan,
  { source, target }: ColumnPlan,
  { next, increment }: Sequence,
): string | undefined {
  const type = target.type.kind === 'any' ? source.type : target.type;
  if (type.kind !== 'int' || source.type.kind !== 'int') return 'the column is no integer';
  if (next > greatestOf(type) || next > GREATEST) return 'the column has no number left';
  if (engine.writer.abilities.sequences) return undefined;
  const key = table.source.keys.find(({ primary }) => primary)?.columns;
  const numbered = key?.length === 1 && key[0] === source.name && increment === 1n;
  return numbered ? undefined : `${engine.title} numbers only a primary key of one column, by ones`;
}
