// The questions put to PostgreSQL's catalog. In each, $1 is the oid of the schema.

import { t } from '@rowkit/core';

const names = (numbers: string, table: string): string => `array(
  select a.attname::text from unnest(${numbers}) with ordinality n(number, place)
  join pg_catalog.pg_attribute a on a.attrelid = ${table} and a.attnum = n.number order by n.place)`;

const own = (catalog: string, oid: string): string => `not exists (
  select from pg_catalog.pg_depend
  where classid = 'pg_catalog.${catalog}'::regclass and objid = ${oid} and deptype = 'e')`;

/** Tables that hold rows of their own, or through their partitions. */
export const TABLES = {
  row: {
    oid: t.int,
    name: t.text,
    partitioned: t.bool,
    borrowed: t.bool,
    filtered: t.bool,
    parents: t.array(t.text),
  },
  sql: `
    select c.oid::int8, c.relname::text as name, c.relkind = 'p' as partitioned,
      not pg_has_role(c.relowner, 'usage') as borrowed, row_security_active(c.oid) as filtered,
      array(
        select distinct p.relname::text from pg_partition_tree(c.oid) part
        join pg_catalog.pg_constraint k on k.conrelid = part.relid and k.contype = 'f'
        join pg_catalog.pg_class p on p.oid = coalesce(pg_partition_root(k.confrelid), k.confrelid)
      ) as parents
    from pg_catalog.pg_class c
    where c.relnamespace = $1::int8 and c.relkind in ('r', 'p') and ${own('pg_class', 'c.oid')}
      and not (c.relispartition and exists (
        select from pg_partition_ancestors(c.oid) a join pg_catalog.pg_class p on p.oid = a.relid
        where p.oid <> c.oid and p.relnamespace = c.relnamespace))
    order by c.relname`,
};

/** Their columns. A default is constant if the server's tree of it has only constants and casts. */
export const COLUMNS = {
  row: {
    table: t.int,
    name: t.text,
    type: t.int,
    modifier: t.int,
    native: t.text,
    notNull: t.bool,
    identity: t.text,
    computed: t.bool,
    expression: t.text.orNull,
    constant: t.bool.orNull,
    sequence: t.int.orNull,
  },
  sql: `
    select a.attrelid::int8 as table, a.attname::text as name, a.atttypid::int8 as type,
      a.atttypmod as modifier, format_type(a.atttypid, a.atttypmod) as native,
      a.attnotnull and not exists (
        select from pg_catalog.pg_constraint n where n.conrelid = c.oid and n.contype = 'n'
          and n.conkey = array[a.attnum] and not n.convalidated) or y.typnotnull as not_null,
      a.attidentity::text as identity, a.attgenerated <> '' as computed,
      pg_get_expr(coalesce(d.adbin, y.typdefaultbin), c.oid) as expression,
      coalesce(d.adbin, y.typdefaultbin)::text
        !~ '[{](?!(CONST|FUNCEXPR|RELABELTYPE|COERCETODOMAIN|ARRAYEXPR|ARRAYCOERCEEXPR|CASETESTEXPR) )|:funcformat [03]'
        as constant,
      coalesce(
        (select objid from pg_catalog.pg_depend
         where classid = 'pg_catalog.pg_class'::regclass and refclassid = classid
           and refobjid = c.oid and refobjsubid = a.attnum and deptype = 'i' and a.attidentity <> ''),
        (select refobjid from pg_catalog.pg_depend
         where classid = 'pg_catalog.pg_attrdef'::regclass and objid = d.oid
           and pg_get_expr(d.adbin, c.oid) = format('nextval(%L::regclass)', refobjid::regclass))
      )::int8 as sequence
    from pg_catalog.pg_attribute a
    join pg_catalog.pg_class c on c.oid = a.attrelid
    join pg_catalog.pg_type y on y.oid = a.atttypid
    left join pg_catalog.pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum
    where c.relnamespace = $1::int8 and c.relkind in ('r', 'p') and a.attnum > 0 and not a.attisdropped
    order by a.attnum`,
};

/** The schema's sequences, and those of others that its columns use, which are $2. */
export const SEQUENCES = {
  row: {
    oid: t.int,
    name: t.text,
    sql: t.text,
    increment: t.int64,
    start: t.int64,
    readable: t.bool,
    last: t.int64.orNull,
    customized: t.bool,
    identity: t.bool,
  },
  sql: `
    select c.oid::int8, c.relname::text as name, format('%s.%I', c.relnamespace::regnamespace, c.relname) as sql,
      s.seqincrement as increment, s.seqstart as start,
      has_sequence_privilege(s.seqrelid, 'select') and has_schema_privilege(c.relnamespace, 'usage') as readable,
      case when has_sequence_privilege(s.seqrelid, 'usage, select') and c.relpersistence = 'p'
        then pg_sequence_last_value(s.seqrelid) end as last,
      s.seqcycle or s.seqcache <> 1 or (s.seqmin, s.seqmax) not in (
        (1, 32767), (1, 2147483647), (1, 9223372036854775807),
        (-32768, -1), (-2147483648, -1), (-9223372036854775808, -1)) as customized,
      exists (select from pg_catalog.pg_depend
        where classid = 'pg_catalog.pg_class'::regclass and objid = c.oid and deptype = 'i') as identity
    from pg_catalog.pg_sequence s join pg_catalog.pg_class c on c.oid = s.seqrelid
    where c.relnamespace = $1::int8 and ${own('pg_class', 'c.oid')} or c.oid::int8 = any($2::int8[])
    order by c.relname`,
};

/** Indexes, those of keys included. */
export const INDEXES = {
  row: {
    table: t.int,
    name: t.text,
    unique: t.bool,
    constraint: t.text.orNull,
    plain: t.bool,
    exact: t.bool,
    columns: t.array(t.text),
    descending: t.array(t.bool),
  },
  sql: `
    select i.indrelid::int8 as table, c.relname::text as name, i.indisunique as unique,
      k.contype::text as constraint,
      m.amname in ('btree', 'hash') and i.indexprs is null and i.indpred is null and i.indisvalid
        and not i.indisexclusion as plain,
      m.amname = 'btree' and i.indimmediate and not i.indnullsnotdistinct and i.indnatts = i.indnkeyatts
        and (select bool_and(opcdefault) from pg_catalog.pg_opclass where oid = any(i.indclass))
        and 0 = all(select (o & 1) # (o >> 1) from unnest(i.indoption) o) as exact,
      ${names('i.indkey[0:i.indnkeyatts - 1]', 'i.indrelid')} as columns,
      array(select o & 1 = 1 from unnest(i.indoption) o) as descending
    from pg_catalog.pg_index i
    join pg_catalog.pg_class c on c.oid = i.indexrelid
    join pg_catalog.pg_am m on m.oid = c.relam
    left join pg_catalog.pg_constraint k on k.conindid = c.oid and k.contype in ('p', 'u')
    where c.relnamespace = $1::int8 order by c.relname`,
};

/** Foreign keys, without the copies that the server makes of them for partitions. */
export const FOREIGN_KEYS = {
  row: {
    table: t.int,
    name: t.text,
    columns: t.array(t.text),
    parent: t.text,
    parentColumns: t.array(t.text),
    onDelete: t.text,
    onUpdate: t.text,
    deferrable: t.bool,
    deferred: t.bool,
    validated: t.bool,
    plain: t.bool,
  },
  sql: `
    select k.conrelid::int8 as table, k.conname::text as name, p.relname::text as parent,
      ${names('k.conkey', 'k.conrelid')} as columns,
      ${names('k.confkey', 'k.confrelid')} as parent_columns,
      k.confdeltype::text as on_delete, k.confupdtype::text as on_update,
      k.condeferrable as deferrable, k.condeferred as deferred, k.convalidated as validated,
      p.relnamespace = k.connamespace and k.confdelsetcols is null
        and not to_jsonb(k) @> '{"conenforced": false}'
        and (k.confmatchtype = 's' or cardinality(k.conkey) = 1) as plain
    from pg_catalog.pg_constraint k join pg_catalog.pg_class p on p.oid = k.confrelid
    where k.connamespace = $1::int8 and k.contype = 'f' and k.conparentid = 0 order by k.conname`,
};

/** All else. What belongs to a partition is listed under the table at its root. */
export const OTHERS = {
  row: { kind: t.text, name: t.text, table: t.text.orNull },
  sql: `
    with c as (
      select c.* from pg_catalog.pg_class c
      where relnamespace = $1::int8 and ${own('pg_class', 'c.oid')}
    ), found(kind, name, owner) as (
      select case relkind when 'v' then 'view' when 'm' then 'materialized view' else 'foreign table' end,
        relname::text, null::oid from c where relkind in ('v', 'm', 'f')
      union all select 'partitioning', relname, oid from c where relkind = 'p' and not relispartition
      union all select 'inheritance', relname, oid from c join pg_catalog.pg_inherits on inhrelid = oid
        where relkind = 'r' and not relispartition
      union all select 'row security', relname, oid from c where relrowsecurity
      union all select 'policy', polname, c.oid from c join pg_catalog.pg_policy on polrelid = c.oid
      union all select 'owner', relname, oid from c
        where relkind in ('r', 'p') and not relispartition and pg_get_userbyid(relowner) <> current_user
      union all select 'grants', relname, oid from c where relkind in ('r', 'p', 'S') and (
        relacl <> acldefault(case relkind when 'S' then 's' else 'r' end::"char", relowner)
        or exists (select from pg_catalog.pg_attribute where attrelid = c.oid and attacl is not null))
      union all select 'schema grants', nspname, null from pg_catalog.pg_namespace n where n.oid = $1::int8 and (
        nspname <> 'public' and nspacl <> acldefault('n', nspowner)
        or exists (select from pg_catalog.pg_default_acl where defaclnamespace = n.oid))
      union all select 'table options', relname, oid from c where relkind in ('r', 'p') and not relispartition
        and (relpersistence = 'u' or reloptions is not null or reltablespace <> 0 or relreplident <> 'd')
      union all select 'statistics', stxname, c.oid from c join pg_catalog.pg_statistic_ext on stxrelid = c.oid
      union all select 'publication', pubname, c.oid from c join pg_catalog.pg_publication_rel on prrelid = c.oid
        join pg_catalog.pg_publication p on p.oid = prpubid
      union all select 'large objects', relname || '.' || attname, c.oid
        from c join pg_catalog.pg_attribute on attrelid = c.oid join pg_catalog.pg_type y on y.oid = atttypid
        where relkind in ('r', 'p') and not relispartition and attnum > 0
          and 'oid'::regtype in (y.oid, y.typbasetype) and exists (select from pg_catalog.pg_largeobject_metadata)
      union all select 'trigger', tgname, c.oid from c join pg_catalog.pg_trigger on tgrelid = c.oid
        where not tgisinternal and tgparentid = 0
      union all select 'rule', rulename, c.oid from c join pg_catalog.pg_rewrite on ev_class = c.oid
        where relkind in ('r', 'p')
      union all select case contype when 'c' then 'check' else 'foreign key' end, conname, c.oid
        from c join pg_catalog.pg_constraint on conrelid = c.oid
        where conislocal and (contype = 'c' or contype = 'f' and relispartition and conparentid = 0)
      union all select 'index', x.relname, c.oid from c join pg_catalog.pg_index on indrelid = c.oid
        join pg_catalog.pg_class x on x.oid = indexrelid where c.relispartition and not x.relispartition
      union all select 'collation', relname || '.' || attname, c.oid
        from c join pg_catalog.pg_attribute on attrelid = c.oid join pg_catalog.pg_type y on y.oid = atttypid
        where relkind in ('r', 'p') and not relispartition and attcollation <> y.typcollation
      union all select distinct 'comment', relname, c.oid from c join pg_catalog.pg_description
        on classoid = 'pg_catalog.pg_class'::regclass and objoid = c.oid where relkind in ('r', 'p')
      union all select 'domain', typname, null from pg_catalog.pg_type y
        where typnamespace = $1::int8 and typtype = 'd' and ${own('pg_type', 'y.oid')}
      union all select 'type', typname, null from pg_catalog.pg_type y
        where typnamespace = $1::int8 and ${own('pg_type', 'y.oid')}
          and (typtype in ('e', 'r') or typrelid in (select oid from c where relkind = 'c'))
          and not exists (
            select from c join pg_catalog.pg_attribute on attrelid = c.oid
            join pg_catalog.pg_type u on u.oid = atttypid
            where relkind in ('r', 'p') and y.oid in (u.oid, u.typelem, u.typbasetype))
      union all select distinct 'function', proname, null::oid from pg_catalog.pg_proc p
        where pronamespace = $1::int8 and ${own('pg_proc', 'p.oid')}
      union all select 'extension', extname, null from pg_catalog.pg_extension where extnamespace = $1::int8
      union all select 'schema', nspname, null from pg_catalog.pg_namespace n
        where n.oid <> $1::int8 and nspname !~ '^pg_' and nspname <> 'information_schema'
          and exists (select from pg_catalog.pg_class where relnamespace = n.oid and relkind in ('r', 'p'))
    )
    select kind, name, (
      select relname::text from pg_catalog.pg_class
      where oid = coalesce(pg_partition_root(owner), owner) and relkind in ('r', 'p')
    ) as table
    from found order by kind, name`,
};
