import type { TargetType } from '../engines/engine.ts';
import { readRows } from '../engines/read-rows.ts';
import { leafOf, TEXT } from '../schema/column-type.ts';
import { ofColumn } from '../schema/skipped.ts';
import { carrier, Misfit, sortOf } from './carrier.ts';
import { columnOf, type ColumnPlan, type Job, type TablePlan } from './table-plan.ts';

const SAMPLE_ROWS = 2000;

/**
 * Gives each column the first of its candidates that holds all of its values. Unless `thorough`, it
 * goes by a table's first rows, and the load finds out whether the others agree.
 */
export async function chooseTypes(
  job: Job,
  tables: readonly TablePlan[],
  thorough: boolean,
): Promise<void> {
  for (const table of tables) {
    const open = table.columns.filter(({ candidates }) => thorough || candidates.length > 1);
    await survey(job, table, open, thorough ? '' : ` limit ${SAMPLE_ROWS}`);
    if (!thorough) await survey(job, table, open.filter(isUnknown), '');
    for (const column of table.columns) noteChange(job, table, column);
    followParents(job, table, tables);
  }
  const text = { type: TEXT, native: job.target.engine.writer.typeName(TEXT, [])! };
  for (const column of tables.flatMap(({ columns }) => columns.filter(isUnknown))) {
    column.target = text;
  }
}

function isUnknown({ target }: ColumnPlan): boolean {
  return target.type.kind === 'null';
}

async function survey(
  job: Job,
  table: TablePlan,
  columns: readonly ColumnPlan[],
  limit: string,
): Promise<void> {
  const misfits = new Map(columns.map((column) => [column, [] as unknown[]]));
  // A later type need not hold all that an earlier one did, so a column that moved is read again.
  for (let open = columns; open.length > 0;) {
    const moved = new Set<ColumnPlan>();
    const converts = open.map((column) => carrier(job, column, column.target));
    const sources = open.map(({ source }) => source);
    let count = 0;
    for await (const rows of readRows(job.source, sources, table.source.from + limit)) {
      for (const row of rows) {
        count++;
        for (let index = 0; index < row.length; index++) {
          const value = row[index];
          if (value === null || converts[index]!(value) !== undefined) continue;
          const column = open[index]!;
          misfits.get(column)!.push(value);
          const next = nextCandidate(job, column, misfits.get(column)!);
          if (!next) throw new Misfit(job, table, column, { ...sortOf(value), row: count });
          column.target = next;
          converts[index] = carrier(job, column, next);
          moved.add(column);
        }
      }
    }
    open = [...moved];
  }
}

function nextCandidate(job: Job, column: ColumnPlan, values: unknown[]): TargetType | undefined {
  return column.candidates.slice(column.candidates.indexOf(column.target) + 1).find((candidate) => {
    const convert = carrier(job, column, candidate);
    return values.every((value) => convert(value) !== undefined);
  });
}

function noteChange(job: Job, table: TablePlan, column: ColumnPlan): void {
  const { source, target, candidates, asked } = column;
  if (asked || source.type.kind === 'any' || !target.fresh) return;
  const becomes = `so it becomes ${target.native || 'a column without a type'}`;
  const { kind } = leafOf(source.type);
  const isText = leafOf(target.type).kind === 'text';
  let reason: string | undefined;
  if (target !== candidates[0]) reason = `not all of its values fit ${candidates[0]!.native}`;
  else if (isText && kind !== 'text') {
    reason = `${job.target.engine.title} has no type for these values of ${source.native}`;
  }
  if (reason)
    job.skipped.push(ofColumn('type', table.source.name, source.name, `${reason}, ${becomes}`));
}

/** A column of a foreign key takes its parent's type if it has none, or if the target insists. */
function followParents(job: Job, table: TablePlan, tables: readonly TablePlan[]): void {
  const insists = !job.target.engine.writer.abilities.fullForeignKeys;
  for (const { parent: name, columns, parentColumns, unchecked } of table.source.foreignKeys) {
    const parentTable = tables.find(({ source }) => source.name === name);
    columns.forEach((each, index) => {
      const child = columnOf(table, each);
      const parent = parentTable && columnOf(parentTable, parentColumns[index]!);
      if (!child || !parent || child.asked) return;
      const integers = child.target.type.kind === 'int' && parent.target.type.kind === 'int';
      // With a null beside it, a part of a key may be any value.
      const fits = integers && !unchecked && columns.length === 1;
      if (isUnknown(child) || (insists && fits)) child.target = parent.target;
    });
  }
}
