import { DbError } from '@rowkit/core';
import { quote } from '../engines/clauses.ts';
import { readRows } from '../engines/read-rows.ts';
import type { Job, TablePlan } from '../plan/table-plan.ts';
import { Checksum } from '../values/checksum.ts';
import { converter } from '../values/converter.ts';
import type { Report } from './load-rows.ts';

/** Reads a table back from the target, and throws unless it holds what was sent. */
export async function verifyRows(
  { target }: Job,
  { name, columns, existing }: TablePlan,
  sent: Checksum,
  report: Report,
): Promise<void> {
  const { dynamic, writer } = target.engine;
  const types = columns.map((column) => column.target.type);
  const selected = columns.map(({ name, target: { type } }) => ({
    type,
    select: writer.select(name, type),
  }));
  // Values that have types of their own come back in their stored form.
  const restores = dynamic ? types.map((type) => converter(type, type, true)) : [];
  const failure = (problem: string, column?: string): DbError => {
    const cause = existing ? '; a trigger or a type of the target may be the cause' : '';
    return new DbError('data', `the check after the copy failed: ${problem}${cause}`, {
      table: name,
      column,
    });
  };
  const changed = (index: number): DbError => {
    const column = columns[index]?.name;
    const place = column === undefined ? 'the rows' : `the values of column "${column}"`;
    return failure(`${place} differ from the source's`, column);
  };

  const stored = new Checksum(types);
  for await (const rows of readRows(
    target,
    selected,
    existing?.from ?? quote(...target.schema.path, name),
  )) {
    restores.forEach((restore, index) => {
      for (const row of rows) {
        if (row[index] !== null && (row[index] = restore(row[index])) === undefined)
          throw changed(index);
      }
    });
    stored.add(rows);
    await report(stored.count);
  }
  if (stored.count !== sent.count) {
    throw failure(`the source has ${sent.count} rows, and the target ${stored.count}`);
  }
  const difference = stored.difference(sent);
  if (difference >= 0) throw changed(difference);
}
