import { isUtf8 } from 'node:buffer';
import { t, type Queryable } from '@rowkit/core';
import type { ColumnType } from '../../schema/column-type.ts';
import type { Column, Table } from '../../schema/schema.ts';
import { quote } from '../clauses.ts';
import type { CsvChunk } from '../engine.ts';

const CHUNK_ROWS = 2048;
const GREATEST = 2n ** 63n - 1n;
/** With these bounds, a chunk fits in memory and its query within SQLite's limits. */
const MOST_ROW_BYTES = 16_384;
const MOST_COLUMNS = 200;

type Form = [isPlain: string, field: string];

const Chunk = { count: t.int, bytes: t.bytes.orNull };

/**
 * When a value `c` is sure to be read from CSV as it is, and its field there. NULL is NULL.
 * Numbers sort before text, and text before blobs, so comparing spares a call of `typeof`. The
 * column's affinity has left no integer among reals, and no number among text.
 */
function formOf(c: string, type: ColumnType): Form | undefined {
  const unlessNull = (field: string): string => `iif(${c} is null, null, ${field})`;
  // By way of the day's number, a day or an hour that does not exist comes back as another.
  const spells = (format: string, text = c): string =>
    `${text} = strftime('${format}', julianday(${text}))`;
  switch (type.kind) {
    case 'bool':
      return [`+${c} = ${c} & 1`, c];
    case 'int':
      return type.bits === 64 ? [`+${c} = ${c} | 0`, `${c} | 0`] : undefined;
    case 'float64':
      return [`+${c} < ''`, unlessNull(`format('%!.20g', ${c})`)];
    case 'decimal': {
      const { precision, scale = 0 } = type;
      if (!precision || scale > 15) return undefined;
      const small = `abs(${c} + 0.0) < 1e${Math.min(precision, 15) - scale}`;
      const exact = `round(${c} * 1e${scale}) / 1e${scale} = ${c}`;
      const isNumber = `typeof(${c}) in ('real', 'integer')`;
      return [`${isNumber} and ${small} and ${exact}`, unlessNull(`format('%.${scale}f', ${c})`)];
    }
    case 'text':
      return [`+${c} < x''`, `'"' || replace(${c}, '"', '""') || '"'`];
    case 'bytes':
      return [`+${c} >= x''`, unlessNull(`'\\x' || hex(${c})`)];
    case 'date':
      return [`+${c} >= '0001-' and ${spells('%F')}`, c];
    case 'timestamp': {
      const micros = `substr(${c}, 20) glob '.${'[0-9]'.repeat(6)}'`;
      const forms = [
        `+${c} = datetime(${c}, 'ceiling')`,
        spells('%FT%H:%M:%fZ'),
        `${micros} and ${spells('%F %T', `substr(${c}, 1, 19)`)}`,
      ];
      return type.zoned ? undefined : [`+${c} >= '0001-' and (${forms.join(' or ')})`, c];
    }
    default:
      return undefined;
  }
}

/**
 * Has SQLite itself write rows as CSV, which is several times faster than handing over each value.
 * It stops before the first chunk that holds any value but the plainest of its type.
 */
export async function* readCsv(
  db: Queryable,
  { from, rowid }: Table,
  columns: readonly Column[],
): AsyncGenerator<CsvChunk> {
  const forms = columns.map(({ name, type, default: given }): Form | undefined =>
    // Only the rowid has a sequence, and it is always an integer.
    given?.kind === 'sequence' ? ['1', quote(name)] : formOf(quote(name), type),
  );
  if (!rowid || forms.includes(undefined) || columns.length > MOST_COLUMNS) return;
  const sizes = columns
    .filter(({ type }) => type.kind === 'text' || type.kind === 'bytes')
    .map(({ name }) => `ifnull(octet_length(${quote(name)}), 0)`);
  const plain = [
    ...columns.map(({ name }, index) => `(${forms[index]![0]} or ${quote(name)} is null)`),
    `${[0, ...sizes].join(' + ')} <= ${MOST_ROW_BYTES}`,
  ];
  const fields = forms.map((form) => form![1]).join(", ',', ");
  // A NUL marks a row that is not plain, as it does text that holds one.
  const line = `iif(${plain.join(' and ')}, concat(${fields}), char(0))`;
  const onward = `from ${from} where ${rowid} >= $1`;
  const end = `select ${rowid} ${onward} order by 1 limit 1 offset ${CHUNK_ROWS - 1}`;
  const query = `
    select count(*) as count, cast(group_concat(${line}, '\n') || '\n' as blob) as bytes
    ${onward} and ${rowid} <= $2`;

  let gapless = false;
  for (let first = -GREATEST - 1n; first <= GREATEST;) {
    // While rowids have no gaps, a chunk's end needs no search.
    const near = first + BigInt(CHUNK_ROWS - 1);
    const last: bigint =
      gapless && near <= GREATEST ? near : ((await db.one(t.int64, end, [first])) ?? GREATEST);
    const { count, bytes } = (await db.one(Chunk, query, [first, last]))!;
    gapless = count === CHUNK_ROWS && last === near;
    if (count === 0) {
      first = last + 1n;
      continue;
    }
    // A file in UTF-16 fails this too.
    if (!bytes || Buffer.from(bytes.buffer).includes(0) || !isUtf8(bytes)) return;
    yield { bytes, count, rest: `${from} where ${rowid} > ${last}` };
    first = last + 1n;
  }
}
