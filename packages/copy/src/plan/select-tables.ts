import { DbError } from '@rowkit/core';
import type { CopyOptions, Skipped } from '../api.ts';
import type { Table } from '../schema/schema.ts';
import { findNamed } from './names.ts';
import type { Side } from './table-plan.ts';

/** The tables to copy, and what they leave behind on any target. */
export async function selectTables(
  { db, engine, schema }: Side,
  options: CopyOptions,
): Promise<{ tables: Table[]; skipped: Skipped[] }> {
  if (!schema.exists) {
    throw new DbError('not-found', `the source has no schema "${schema.path.at(-1)}"`);
  }
  const named = (name: string): Table => {
    const table = findNamed(schema.tables, name, engine);
    if (table) return table;
    const known = schema.tables.map((each) => `"${each.name}"`).join(', ') || 'none';
    const message = `the source has no table "${name}"; it has ${known}`;
    throw new DbError('not-found', message, { table: name });
  };
  const [wanted, excluded] = [options.tables?.map(named), options.exclude?.map(named)];
  const chosen = schema.tables.filter(
    (t) => (wanted?.includes(t) ?? true) && !excluded?.includes(t),
  );
  const names = new Set(chosen.map(({ name }) => name));
  const skipped = schema.skipped.filter(({ table }) => (table ? names.has(table) : !wanted));
  const tables: Table[] = [];
  for (const table of chosen) {
    if (table.columns.length === 0) {
      skipped.push({ kind: 'table', name: table.name, reason: 'it has no columns' });
      continue;
    }
    if (table.filtered) {
      const message = `row security may hide rows of table "${table.name}" from this user of the source; connect as one that it does not apply to, or leave the table out with exclude`;
      throw new DbError('denied', message, { table: table.name });
    }
    await engine.reader.examine?.(db, table, skipped);
    tables.push(table);
  }
  return { tables, skipped };
}
