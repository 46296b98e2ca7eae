import type { Codec } from '../codecs/codec.ts';
import { record, recordAsText } from '../codecs/record.ts';
import type { MarkerTyping } from './marker-typing.ts';
import { parseAll, type Question } from './parser.ts';

/**
 * The codecs for a statement's columns. A `row(…)` is asked for in binary, which alone tells its
 * fields' types. That fails while the statement runs if a field has no binary form, so the server
 * is asked beforehand to spread the row out, and such a row is read as text.
 */
export async function withReadableRecords(
  { channel, catalog, reading }: MarkerTyping,
  { text, oids }: Question,
  codecs: readonly Codec[],
): Promise<readonly Codec[]> {
  const records = [...codecs.keys()].filter((index) => codecs[index] === record);
  if (records.length === 0) return codecs;
  const body = text.slice(0, text.length - reading.trailer.length);
  const source = `with rowkit_rows(${codecs.map((_, index) => `c${index}`).join(', ')}) as (${body})`;
  const answers = await parseAll(
    channel,
    records.map((index) => ({ text: `${source} select (c${index}).* from rowkit_rows`, oids })),
  );
  const fields = answers.map((answer) =>
    answer.error ? [] : answer.columns.map(({ oid }) => oid),
  );
  await catalog.load(fields.flat());
  return codecs.map((codec, index) =>
    fields[records.indexOf(index)]?.some((oid) => catalog.lacksBinary(oid)) ? recordAsText : codec,
  );
}
