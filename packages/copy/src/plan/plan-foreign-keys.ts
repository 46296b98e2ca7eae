import { quote } from '../engines/clauses.ts';
import type { NewTable } from '../engines/engine.ts';
import type { ForeignKey } from '../schema/schema.ts';
import { ofForeignKey } from '../schema/skipped.ts';
import { columnOf, type ColumnPlan, type Job, type TablePlan } from './table-plan.ts';

/** Gives each new table those of its foreign keys that the target can hold. */
export async function planForeignKeys(
  job: Job,
  tables: readonly TablePlan[],
  created: ReadonlyMap<TablePlan, NewTable>,
): Promise<void> {
  for (const [table, { foreignKeys }] of created) {
    for (const key of table.source.foreignKeys) {
      const parent = tables.find(({ source }) => source.name === key.parent);
      const planned = !parent
        ? `table "${key.parent}" is not copied`
        : await planForeignKey(job, key, table, parent, created.get(parent), tables);
      if (typeof planned === 'string') job.skipped.push(ofForeignKey(table.name, key, planned));
      else foreignKeys.push(planned);
    }
  }
}

/** The foreign key for the target, or the reason why there can be none. */
async function planForeignKey(
  job: Job,
  key: ForeignKey,
  table: TablePlan,
  parent: TablePlan,
  newParent: NewTable | undefined,
  order: readonly TablePlan[],
): Promise<ForeignKey | string> {
  const { engine } = job.target;
  const full = engine.writer.abilities.fullForeignKeys;
  const pairs = key.columns.map((name, index) => ({
    child: columnOf(table, name)!,
    parent: columnOf(parent, key.parentColumns[index]!),
  }));
  const covers = ({ columns }: { columns: readonly string[] }): boolean =>
    columns.length === pairs.length &&
    columns.every((name) => pairs.some((pair) => pair.parent?.name === name));
  const { keys, indexes } = newParent ?? parent.existing!;
  const index = indexes.find((each) => each.unique && covers(each));
  const unique = keys.find(covers) ?? (full || newParent ? index : undefined);
  if (!unique) return 'the columns that it refers to are no key';
  if (!pairs.every((pair) => areComparable(job, pair.child, pair.parent!))) {
    return 'its columns and those that it refers to differ in type';
  }
  if (!full && order.indexOf(parent) > order.indexOf(table)) {
    return `it closes a cycle of tables, which ${engine.title} cannot have`;
  }
  const unchecked = key.unchecked && (await hasOrphans(job, key, table, parent));
  if (unchecked && !full) return 'some rows refer to no row';
  if (unchecked) {
    const reason = 'some rows refer to no row, so only changes are checked';
    job.skipped.push(ofForeignKey(table.name, key, reason, 'foreign key check'));
  }
  if (full) {
    const parentColumns = pairs.map((pair) => pair.parent!.name);
    return { ...key, parent: parent.name, parentColumns, unchecked };
  }

  if (unique === index) {
    indexes.splice(indexes.indexOf(index), 1);
    keys.push({ primary: false, columns: index.columns });
  }
  const refuses = (action: string): boolean => action === 'no action' || action === 'restrict';
  if (key.deferrable || !refuses(key.onDelete) || !refuses(key.onUpdate)) {
    const reason = `${engine.title} can only refuse a change, at once`;
    job.skipped.push(ofForeignKey(table.name, key, reason, 'foreign key action'));
  }
  return {
    columns: unique.columns.map((name) => pairs.find((p) => p.parent!.name === name)!.child.name),
    parent: parent.name,
    parentColumns: unique.columns,
    onDelete: 'no action',
    onUpdate: 'no action',
    unchecked,
  };
}

function areComparable({ source, target }: Job, child: ColumnPlan, parent: ColumnPlan): boolean {
  const { dynamic, writer } = target.engine;
  const [a, b] = [child.target, parent.target];
  if (dynamic) return true;
  // The source ignored the spaces that fill up a value, and plain text does not.
  if (a.fresh && b.fresh && paddingOf(child) !== paddingOf(parent)) return false;
  if (writer.abilities.fullForeignKeys) {
    const alike = a.type.kind === b.type.kind && !['enum', 'array', 'other'].includes(a.type.kind);
    return (
      alike || a.native === b.native || (source.engine === target.engine && !a.fresh && !b.fresh)
    );
  }
  const name = writer.typeName(a.type, []);
  return a.native === b.native || (name !== undefined && name === writer.typeName(b.type, []));
}

function paddingOf({ source: { type } }: ColumnPlan): number | undefined {
  return type.kind === 'text' && type.padded ? type.length : undefined;
}

async function hasOrphans(
  { source }: Job,
  { columns, parentColumns }: ForeignKey,
  table: TablePlan,
  parent: TablePlan,
): Promise<boolean> {
  const pairs = columns.map((name, at) => `p.${quote(parentColumns[at]!)} = c.${quote(name)}`);
  // A parent that matches only under its column's collation is none on the target.
  const exact = source.engine.dynamic ? pairs.map((pair) => `${pair} collate binary`) : [];
  const conditions = [
    ...columns.map((name) => `c.${quote(name)} is not null`),
    `not exists (select 1 from ${parent.source.from} p where ${[...pairs, ...exact].join(' and ')})`,
  ];
  const query = `select 1 from ${table.source.from} c where ${conditions.join(' and ')} limit 1`;
  return (await source.db.row(query, [], { timeout: 0 })) !== null;
}
