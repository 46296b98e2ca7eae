import { DbError } from '@rowkit/core';
import type { TargetType } from '../engines/engine.ts';
import { mapLeaves, type ColumnType } from '../schema/column-type.ts';
import type { Column, Table } from '../schema/schema.ts';
import { ofColumn } from '../schema/skipped.ts';
import { candidatesFor } from '../values/candidates.ts';
import { findNamed, Names } from './names.ts';
import type { ColumnPlan, Job, TablePlan } from './table-plan.ts';

/** Finds each table's place on the target, and the types that its columns may get there. */
export async function planTables(
  job: Job,
  tables: readonly Table[],
  types: Readonly<Record<string, string>> = {},
): Promise<TablePlan[]> {
  const { db, engine, schema } = job.target;
  const tableNames = new Names(engine);
  const nameEnums = enumNamer(job, tables);
  const given = new Map(Object.entries(types));
  const plans: TablePlan[] = [];
  for (const table of tables) {
    tableNames.claim(table.name, `table "${table.name}"`);
    const existing = findNamed(schema.tables, table.name, engine);
    if (existing?.filtered) {
      const message = `row security may hide rows of table "${existing.name}" from this user of the target; connect as one that it does not apply to, or leave the table out with exclude`;
      throw new DbError('denied', message, { table: existing.name });
    }
    if (existing && (await db.row(`select 1 from ${existing.from} limit 1`))) {
      const message = `table "${existing.name}" of the target has rows, and a copy never overwrites; empty it, or leave it out with exclude`;
      throw new DbError('config', message, { table: existing.name });
    }
    const columnNames = new Names(engine, engine.writer.abilities.systemColumns);
    const columns: ColumnPlan[] = [];
    for (const column of table.columns) {
      const label = `${table.name}.${column.name}`;
      columnNames.claim(column.name, `column "${label}"`);
      if (existing) columns.push(...intoExisting(job, table, column, existing));
      else if (given.has(label)) {
        columns.push(await asGiven(job, column, label, given.get(label)!));
        given.delete(label);
      } else columns.push(await byCandidates(job, column, nameEnums(column.type)));
    }
    plans.push({ source: table, name: existing?.name ?? table.name, existing, columns });
  }
  for (const label of given.keys()) {
    const message = `option "types" names "${label}", which is no table.column that the copy creates`;
    throw new DbError('config', message);
  }
  return parentsFirst(plans);
}

/** An enum may share its namespace with the tables. */
function enumNamer(job: Job, tables: readonly Table[]): (type: ColumnType) => ColumnType {
  const { engine, schema } = job.target;
  const names = new Names(engine, [
    ...[...tables, ...schema.tables].map(({ name }) => name),
    ...(schema.typeNames ?? []),
  ]);
  const known = new Map<string, ColumnType>();
  return (type) =>
    mapLeaves(type, (leaf) => {
      if (leaf.kind !== 'enum') return leaf;
      const key = JSON.stringify(leaf);
      if (!known.has(key)) known.set(key, { ...leaf, name: names.pick(leaf.name) });
      return known.get(key)!;
    });
}

function supported({ source, target }: Job, type: ColumnType): TargetType[] {
  return candidatesFor(type, source.engine.dynamic).flatMap((each) => {
    const native =
      each.kind === 'null' ? '' : target.engine.writer.typeName(each, target.schema.path);
    return native === undefined ? [] : [{ type: each, native, fresh: true }];
  });
}

/** The source's own type, for a target of the same engine. */
function unchanged(job: Job, { type, native }: Column): TargetType {
  return { type: job.source.engine.dynamic ? { kind: 'any' } : type, native };
}

async function byCandidates(job: Job, source: Column, type: ColumnType): Promise<ColumnPlan> {
  const { db, engine } = job.target;
  const keeps =
    engine === job.source.engine && ((await engine.writer.hasType?.(db, source.native)) ?? true);
  const candidates = keeps ? [unchanged(job, source)] : supported(job, type);
  return { source, name: source.name, asked: false, candidates, target: candidates[0]! };
}

async function asGiven(
  job: Job,
  source: Column,
  label: string,
  native: string,
): Promise<ColumnPlan> {
  const { db, engine } = job.target;
  try {
    return asked(job, source, source.name, {
      type: await engine.writer.resolveType(db, native),
      native,
    });
  } catch (cause) {
    if (!(cause instanceof DbError) || cause.kind === 'cancelled') throw cause;
    const message = `option "types" gives "${label}" a type that ${engine.title} refuses: ${cause.message}`;
    throw new DbError('config', message, { cause });
  }
}

function intoExisting(job: Job, table: Table, source: Column, existing: Table): ColumnPlan[] {
  const column = findNamed(existing.columns, source.name, job.target.engine);
  if (!column) {
    const message = `table "${existing.name}" of the target has no column "${source.name}"; add it, or drop the table`;
    throw new DbError('not-found', message, { table: existing.name, column: source.name });
  }
  if (column.generated === 'identity' && existing.borrowed) {
    const message = `column "${existing.name}.${column.name}" of the target is generated always, and only the table's owner can have it take the source's values; connect as the owner, or make it generated by default`;
    throw new DbError('denied', message, { table: existing.name, column: column.name });
  }
  if (column.generated !== 'computed') return [asked(job, source, column.name, column)];
  job.skipped.push(ofColumn('values', table.name, source.name, 'the target computes its own'));
  return [];
}

function asked(job: Job, source: Column, name: string, given: TargetType): ColumnPlan {
  const candidates = readingsOf(job, source, given).map((type) => ({ type, native: given.native }));
  const select = given.type.kind === 'bytes' && job.source.engine.reader.selectBytes?.(source.name);
  if (select) source = { ...source, select };
  return { source, name, asked: true, candidates, target: candidates[0]! };
}

/** What a type that the user chose may stand for, where it leaves that open. */
function readingsOf(job: Job, source: Column, { type, native }: TargetType): ColumnType[] {
  const { engine } = job.target;
  if (engine === job.source.engine && native === source.native)
    return [unchanged(job, source).type];
  if (type.kind === 'array' && engine.writer.abilities.openArrays) {
    const nested: ColumnType = { kind: 'array', element: type };
    return [type, nested, { kind: 'array', element: nested }, { kind: 'other' }];
  }
  if (!engine.dynamic || job.source.engine.dynamic) return [type];
  // Such a column does not say how a value is to be stored, so it gets the usual form.
  const silent = type.kind === 'any' || (type.kind === 'text' && source.type.kind === 'timestamp');
  return silent ? supported(job, source.type).map((each) => each.type) : [type];
}

/** Orders tables so that only a foreign key that closes a cycle refers to a later one. */
function parentsFirst(plans: readonly TablePlan[]): TablePlan[] {
  const byName = new Map(plans.flatMap((p) => [[p.name, p] as const, [p.source.name, p] as const]));
  const seen = new Set<TablePlan>();
  const ordered: TablePlan[] = [];
  function visit(plan: TablePlan | undefined): void {
    if (!plan || seen.has(plan)) return;
    seen.add(plan);
    for (const { parent } of (plan.existing ?? plan.source).foreignKeys) visit(byName.get(parent));
    for (const parent of plan.existing?.partitionParents ?? []) visit(byName.get(parent));
    ordered.push(plan);
  }
  plans.forEach(visit);
  return ordered;
}
