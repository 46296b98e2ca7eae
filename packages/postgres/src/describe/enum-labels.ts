import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';

/** The enums among the types in `$1`, and in all that those are made of. */
const LABELS = `
  with recursive wanted(oid) as (
    select pg_catalog.unnest($1::pg_catalog.oid[])
    union
    select pg_catalog.unnest(array[t.typbasetype, t.typelem] || array(
      select atttypid from pg_catalog.pg_attribute where attrelid = t.typrelid and attnum > 0))
    from wanted join pg_catalog.pg_type t on t.oid = wanted.oid
  )
  select t.typname, e.enumlabel
  from pg_catalog.pg_enum e join pg_catalog.pg_type t on t.oid = e.enumtypid
  where e.enumtypid = any (array(select oid from wanted))
  order by e.enumsortorder`;

/** The server's own types, none of which holds an enum, come before this OID. */
const FIRST_USER_OID = 16_384;

/** The labels of each enum in a type, by its name. Two that share a name share their labels. */
export async function enumLabels(channel: Channel, oid: number): Promise<Map<string, string[]>> {
  const labels = new Map<string, string[]>();
  if (oid < FIRST_USER_OID) return labels;
  for (const [name = '', label = ''] of await ask(channel, LABELS, `{${oid}}`)) {
    if (!labels.get(name)?.push(label)) labels.set(name, [label]);
  }
  return labels;
}
