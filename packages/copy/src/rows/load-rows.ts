import { t, type Appender } from '@rowkit/core';
import { quote } from '../engines/clauses.ts';
import { readRows } from '../engines/read-rows.ts';
import { carrier, Misfit, sortOf } from '../plan/carrier.ts';
import type { ColumnPlan, Job, TablePlan } from '../plan/table-plan.ts';
import type { Checksum } from '../values/checksum.ts';

/** Gets the number of rows so far. */
export type Report = (rows: number) => unknown;

/** How many rows have been loaded, and what follows FROM in a query for the others. */
export interface Position {
  readonly count: number;
  readonly rest: string;
}

/** Passes on as CSV the first rows, or all, where both engines can do so without a change. */
export async function loadCsv(job: Job, table: TablePlan, report: Report): Promise<Position> {
  const { source, target } = job;
  let position: Position = { count: 0, rest: table.source.from };
  const declared = table.columns.every((c) => !c.asked && c.target.type === c.source.type);
  if (!declared || !source.engine.reader.readCsv || !target.engine.writer.loadCsv) return position;
  const chunks = source.engine.reader.readCsv(source.db, table.source, table.source.columns);
  async function* csv(): AsyncGenerator<Uint8Array> {
    for await (const { bytes, count, rest } of chunks) {
      yield bytes;
      position = { count: position.count + count, rest };
      await report(position.count);
    }
  }
  await target.engine.writer.loadCsv(target.db, quote(...target.schema.path, table.name), csv());
  return position;
}

/** Sends a table's rows from `start` on to `appender`, and gives the number loaded in all. */
export async function loadRows(
  job: Job,
  table: TablePlan,
  start: Position,
  appender: Appender,
  checksum: Checksum | undefined,
  report: Report,
): Promise<number> {
  const { db, engine } = job.source;
  const { columns } = table;
  const converts = columns.map((column) => carrier(job, column, column.target));
  const reals = realMarker(job, columns);
  const selected = [...columns.map(({ source }) => source), ...reals.selected];
  const suspects = new Set<ColumnPlan>();
  let { count } = start;

  function convert(row: unknown[]): void {
    count++;
    for (let index = 0; index < converts.length; index++) {
      const value = row[index];
      if (value === null) continue;
      if (typeof value === 'string' && value.includes('\ufffd')) suspects.add(columns[index]!);
      if ((row[index] = converts[index]!(value)) !== undefined) continue;
      throw new Misfit(job, table, columns[index]!, { ...sortOf(value), row: count });
    }
  }

  for await (const rows of readRows(job.source, selected, start.rest)) {
    rows.forEach(convert);
    checksum?.add(rows);
    reals.mark(rows);
    await appender.appendRows(rows);
    await report(count);
  }
  for (const column of suspects) {
    if (!(await engine.reader.holdsBrokenText?.(db, table.source, column.source))) continue;
    throw new Misfit(job, table, column, { what: 'text that is not UTF-8', binary: true });
  }
  return count;
}

/**
 * A whole number would be stored as an integer in a column without a type, even if it was a real.
 * A source whose values have types of their own is asked, in further columns, which ones were.
 */
function realMarker(
  job: Job,
  columns: readonly ColumnPlan[],
): { selected: Pick<ColumnPlan['source'], 'select' | 'type'>[]; mark(rows: unknown[][]): void } {
  const { dynamic } = job.source.engine;
  const kinds = dynamic ? ['any', 'bytes'] : ['float32', 'float64'];
  const positions = columns.flatMap(({ source, target }, position) =>
    target.type.kind === 'any' && kinds.includes(source.type.kind) ? [position] : [],
  );
  return {
    selected: (dynamic ? positions : []).map((position) => ({
      select: `typeof(${quote(columns[position]!.source.name)}) = 'real'`,
      type: { kind: 'bool' },
    })),
    mark(rows) {
      for (const row of positions.length > 0 ? rows : []) {
        const flags = row.splice(columns.length);
        positions.forEach((position, index) => {
          const value = row[position];
          if (typeof value === 'number' && flags[index] !== 0) row[position] = t.float64.of(value);
        });
      }
    },
  };
}
