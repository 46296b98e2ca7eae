import type { Blueprint, NewColumn, NewTable } from '../engines/engine.ts';
import { leafOf } from '../schema/column-type.ts';
import type { Schema, Sequence } from '../schema/schema.ts';
import { Names } from './names.ts';
import { planDefault } from './plan-default.ts';
import { planForeignKeys } from './plan-foreign-keys.ts';
import { planSequences } from './plan-sequences.ts';
import { columnOf, type ColumnPlan, type Job, type TablePlan } from './table-plan.ts';

/** Describes all that the target gets. `whole` says that it is to get the whole schema. */
export async function drawBlueprint(
  job: Job,
  tables: readonly TablePlan[],
  whole: boolean,
): Promise<Blueprint> {
  const { engine, schema } = job.target;
  const names = new Names(engine, [...namesIn(schema), ...tables.map(({ name }) => name)]);
  const { sequences, drawn } = await planSequences(job, tables, names, whole);
  const created = new Map<TablePlan, NewTable>();
  for (const table of tables) {
    if (!table.existing) created.set(table, await newTable(job, table, names, drawn));
  }
  await planForeignKeys(job, tables, created);
  return {
    schema,
    created: [...created.values()],
    filled: tables.flatMap(({ existing }) => existing ?? []),
    order: tables.map(({ name }) => name),
    sequences,
  };
}

function losesLength({ source, target, asked }: ColumnPlan): boolean {
  const leaf = leafOf(source.type);
  const sized = source.ignoredLength || (leaf.kind === 'text' && leaf.length !== undefined);
  return sized && !asked && target.native !== source.native;
}

function namesIn({ tables, sequences, skipped }: Schema): string[] {
  const parts = tables.flatMap(({ keys, indexes }) => [...keys, ...indexes]);
  const others = skipped.filter(({ kind }) => /view|index|table/.test(kind));
  return [...tables, ...sequences, ...others, ...parts].flatMap(({ name }) => name ?? []);
}

async function newTable(
  job: Job,
  table: TablePlan,
  names: Names,
  drawn: ReadonlyMap<ColumnPlan, Sequence>,
): Promise<NewTable> {
  const { title, writer } = job.target.engine;
  const note = (kind: string, name: string, reason: string): void =>
    void job.skipped.push({ kind, name, table: table.name, reason });
  const indexable = (
    kind: string,
    { name, columns }: { name?: string | undefined; columns: readonly string[] },
  ): boolean => {
    const types = columns.map((each) => columnOf(table, each)!.target);
    const unfit = types.find(({ type }) => !writer.canIndex(type));
    if (unfit) note(kind, name ?? table.name, `${title} cannot index ${unfit.native}`);
    return !unfit;
  };
  const free = (wanted: string): string => {
    const name = names.pick(wanted);
    if (name !== wanted)
      note('index name', wanted, `it is taken or too long, so it becomes "${name}"`);
    return name;
  };

  const keys = table.source.keys
    .filter((key) => indexable(key.primary ? 'primary key' : 'unique key', key))
    .map((key) => ({ ...key, name: key.name && free(key.name) }));
  const indexes = table.source.indexes
    .filter((index) => indexable(index.unique ? 'unique index' : 'index', index))
    .map((index) => ({ ...index, name: free(index.name) }));
  const columns: NewColumn[] = [];
  for (const column of table.columns) {
    const sequence = drawn.get(column);
    if (sequence && column.source.generated === 'identity') {
      const reason = 'the column counts, but also takes a given value';
      note('generated always', `${table.name}.${column.name}`, reason);
    }
    columns.push({
      ...column.target,
      name: column.name,
      notNull: column.source.notNull,
      default: sequence ? { kind: 'sequence', sequence } : await planDefault(job, table, column),
    });
  }
  const unlimited = table.columns.filter(losesLength).map(({ name }) => name);
  if (unlimited.length > 0) {
    note('length', table.name, `text of any length goes into ${unlimited.join(', ')}`);
  }
  return { name: table.name, columns, keys, indexes, foreignKeys: [] };
}
