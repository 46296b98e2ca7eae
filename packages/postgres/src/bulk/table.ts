import { quoteName, type BulkWriter, type Table, type TableColumn } from '@rowkit/core/driver';
import type { Activity } from '../calls/activity.ts';
import type { Catalog } from '../catalog.ts';
import type { Codec } from '../codecs/codec.ts';
import { withModifier } from '../codecs/modifier.ts';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import { columnEncoder } from './column-encoder.ts';
import { CopyWriter } from './copy-writer.ts';
import { InsertWriter } from './insert-writer.ts';

/** COPY passes over rules, and refuses views and tables under row-level security. */
const COLUMNS = `
  select n.nspname, c.relname,
    c.relkind in ('r', 'p') and not c.relhasrules and not pg_catalog.row_security_active(c.oid),
    a.attname, a.atttypid, a.atttypmod, a.attgenerated, a.attidentity,
    (select pg_catalog.json_agg(e.enumlabel) from pg_catalog.pg_enum e where e.enumtypid = a.atttypid)
  from pg_catalog.pg_class c
  join pg_catalog.pg_namespace n on n.oid = c.relnamespace
  join pg_catalog.pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
  where c.oid = $1::pg_catalog.text::pg_catalog.regclass
  order by a.attnum`;

interface Column extends TableColumn {
  readonly codec: Codec;
}

/** Describes a table or a view that rows are to be appended to. */
export async function findTable(
  { channel, activity }: { channel: Channel; activity: Activity },
  catalog: Catalog,
  names: readonly string[],
): Promise<Table> {
  const rows = await ask(channel, COLUMNS, quoteName(...names));
  const codecs = await catalog.load(rows.map((row) => Number(row[4])));
  const columns = rows.map((row, index): Column => {
    const [name = '', , modifier, computed, identity, labels] = row.slice(3);
    const codec = withModifier(codecs[index]!, Number(modifier));
    const generated = computed ? 'computed' : identity === 'a' ? 'identity' : undefined;
    const encode = columnEncoder(codec, labels ? (JSON.parse(labels) as string[]) : undefined);
    return { name, type: codec.type, generated, encode, codec };
  });

  function write(chosen: readonly TableColumn[]): BulkWriter {
    const [schema = '', table = '', copies] = rows[0]!;
    const list = chosen.map(({ name }) => quoteName(name)).join(', ');
    const target = `${quoteName(schema, table)} (${list})`;
    const codecs = chosen.map((column) => (column as Column).codec);
    const writer = new (copies === 't' ? CopyWriter : InsertWriter)(channel, target, codecs);
    return {
      write: (batch) => activity.track(() => writer.write(batch)),
      finish: () => activity.track(() => writer.finish()),
      discard: () => activity.track(() => writer.discard()),
    };
  }

  return { columns, write };
}
