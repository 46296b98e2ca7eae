import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import type { TreeNode } from './tree.ts';

/**
 * The columns of the tables in `$1` that hold no NULL, and the built-in functions in `$2`.
 * A read of a table includes its children, which may lack the constraint; a foreign table does not
 * enforce it; and from version 18 it may be NOT VALID.
 */
const FACTS = `
  with recursive family(root, member) as (
    select id, id from pg_catalog.unnest($1::pg_catalog.oid[]) id
    union
    select root, inhrelid from family join pg_catalog.pg_inherits on inhparent = member
  )
  select 'column', own.attrelid, own.attnum::pg_catalog.text, true
  from pg_catalog.pg_attribute own
  where own.attrelid = any ($1) and own.attnum > 0 and own.attnotnull and not exists (
    select from family
    join pg_catalog.pg_class c on c.oid = member
    join pg_catalog.pg_attribute a on a.attrelid = member and a.attname = own.attname
    where root = own.attrelid and (c.relkind not in ('r', 'p') or not a.attnotnull or exists (
      select from pg_catalog.pg_constraint
      where conrelid = member and contype = 'n' and not convalidated and conkey[1] = a.attnum)))
  union all
  select 'function', oid, proname::pg_catalog.text,
    proargtypes::pg_catalog.oid[] || prorettype <@ $3::pg_catalog.oid[]
  from pg_catalog.pg_proc where oid = any ($2::pg_catalog.oid[]) and oid < 10000`;

/** bool, bytea, integers, text, floats, char, varchar, date, timestamps, interval, numeric, uuid. */
const PLAIN_TYPES = '{16,17,20,21,23,25,700,701,1042,1043,1082,1114,1184,1186,1700,2950}';

const FUNCTION_FIELDS = ['funcid', 'opfuncid', 'aggfnoid', 'winfnoid'];

/** One of the server's own functions. */
export interface BuiltIn {
  readonly name: string;
  /** Whether it takes and gives only numbers, text, dates and the like. */
  readonly plain: boolean;
}

/** What the catalog says of the tables and functions in a tree. */
export interface Facts {
  /** Each as the table's OID, a space, and the column's number. */
  readonly notNull: ReadonlySet<string>;
  readonly builtIns: ReadonlyMap<number, BuiltIn>;
}

/** Asks about all that `nodes` name, in one round trip. */
export async function factsFor(channel: Channel, nodes: readonly TreeNode[]): Promise<Facts> {
  const oids = (fields: readonly string[]): string =>
    `{${[...new Set(nodes.flatMap((node) => fields.map((name) => node.number(name))))].join()}}`;
  const rows = await ask(channel, FACTS, oids(['relid']), oids(FUNCTION_FIELDS), PLAIN_TYPES);
  const notNull = new Set<string>();
  const builtIns = new Map<number, BuiltIn>();
  for (const [kind, oid, name = '', plain] of rows) {
    if (kind === 'column') notNull.add(`${oid} ${name}`);
    else builtIns.set(Number(oid), { name, plain: plain === 't' });
  }
  return { notNull, builtIns };
}
