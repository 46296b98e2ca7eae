import { quoteName, type TableColumn } from '@rowkit/core/driver';
import type { Catalog } from '../catalog.ts';
import type { Codec } from '../codecs/codec.ts';
import { withModifier } from '../codecs/modifier.ts';
import { ask, askColumns } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import { columnEncoder } from './column-encoder.ts';

const FACTS = `
  select c.relkind in ('r', 'p') and not c.relhasrules and not pg_catalog.row_security_active(c.oid),
    exists (
      select from pg_catalog.pg_trigger g
      where g.tgrelid = any (tree.oids) and g.tgtype & 4 <> 0
        and (not g.tgisinternal or g.tgconstrrelid = any (tree.oids))
    ),
    pg_catalog.has_database_privilege(pg_catalog.current_database(), 'temporary'),
    (select pg_catalog.json_object_agg(a.attname, case
        when a.attgenerated <> '' then 'computed'
        when a.attidentity = 'a' then 'identity'
        when t.typtype = 'd' and not a.atthasdef and t.typdefaultbin is null then 'domain'
      end)
      from pg_catalog.pg_attribute a join pg_catalog.pg_type t on t.oid = a.atttypid
      where a.attrelid = c.oid and a.attnum > 0)
  from pg_catalog.pg_class c,
    lateral (select c.oid || array(select relid::pg_catalog.oid from pg_catalog.pg_partition_tree(c.oid))) tree(oids)
  where c.oid = $1::pg_catalog.text::pg_catalog.regclass`;

const LABELS = `select enumtypid, enumlabel from pg_catalog.pg_enum
  where enumtypid = any ($1::pg_catalog.oid[]) order by enumsortorder`;

/** A column that rows are appended to. */
export interface Column extends TableColumn {
  readonly codec: Codec;
  /** Left out, it gets a NULL that its domain may forbid. INSERT checks that, and COPY does not. */
  readonly bareDomain: boolean;
}

/** A table or a view, as far as a load needs to know it. */
export interface TableDescription {
  readonly columns: readonly Column[];
  /** COPY passes over rules, and refuses views and tables under row-level security. */
  readonly takesCopy: boolean;
  /** Whether a trigger, or a foreign key to the table itself, could tell two statements from one. */
  readonly seesStatements: boolean;
  /** Whether the user may create a temporary table. */
  readonly mayStage: boolean;
}

/** Describes the table with the quoted name `table`. In a transaction, its columns are then locked. */
export async function describeTable(
  channel: Channel,
  catalog: Catalog,
  table: string,
): Promise<TableDescription> {
  // The parser takes the lock and sees the present types, whatever the transaction's snapshot.
  const [described, [facts = []]] = await Promise.all([
    askColumns(channel, `select * from ${table}`),
    ask(channel, FACTS, table),
  ]);
  const [takesCopy, seesStatements, mayStage, marksText] = facts;
  const marks = new Map(Object.entries(JSON.parse(marksText || '{}') as Record<string, unknown>));
  const codecs = await catalog.load(described.map(({ oid }) => oid));
  const enums = codecs.filter(({ type }) => type.kind === 'enum').map(({ oid }) => oid);
  const allLabels = enums.length > 0 ? await ask(channel, LABELS, `{${enums.join(',')}}`) : [];

  const columns = described.map(({ name, oid, modifier }, index): Column => {
    const codec = withModifier(codecs[index]!, modifier);
    const own = allLabels.filter(([type]) => Number(type) === oid).map(([, label]) => label!);
    const labels = own.length > 0 ? own : undefined;
    const mark = marks.get(name);
    // Core encodes its rows again if this differs, so it holds all that the encoder depends on.
    const type = { ...codec.type, ...{ oid, modifier, ...(labels && { labels }) } };
    const generated = mark === 'computed' || mark === 'identity' ? mark : undefined;
    const encode = columnEncoder(codec, labels);
    return { name, type, generated, encode, codec, bareDomain: mark === 'domain' };
  });
  return {
    columns,
    takesCopy: takesCopy === 't',
    seesStatements: seesStatements === 't',
    mayStage: mayStage === 't',
  };
}

/** `"a", "b"`. */
export function columnList(columns: readonly Column[]): string {
  return columns.map(({ name }) => quoteName(name)).join(', ');
}
