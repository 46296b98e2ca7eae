import { Reader } from './bytes.ts';
import { textAt } from './text.ts';
import type { Channel } from './channel.ts';
import { Exchange } from './exchange.ts';
import { kept } from './read-buffer.ts';
import type { ColumnDescription } from './replies.ts';
import {
  BINARY,
  STATEMENT,
  TEXT,
  writeBind,
  writeDescribe,
  writeExecute,
  writeParse,
  writeQuery,
  type Format,
} from './requests.ts';

/** A value for one of the adapter's own queries: a string goes as text, bytes go as binary. */
export interface RawValue {
  readonly oid: number;
  readonly value: string | Uint8Array;
}

/**
 * Runs one of the adapter's own queries, and gives its values as they came.
 * It leaves no state in the session, and may run in the middle of a stream.
 */
export async function askRaw(
  channel: Channel,
  text: string,
  values: readonly RawValue[],
  format: Format,
): Promise<(Buffer | null)[][]> {
  const rows: (Buffer | null)[][] = [];
  const add = (bytes: Buffer, start: number, end: number): void => {
    const reader = new Reader(bytes, start, end);
    const row: (Buffer | null)[] = [];
    for (let count = reader.uint16(); count > 0; count--) {
      const size = reader.int32();
      row.push(size === -1 ? null : kept(bytes, reader.skip(size), reader.at));
    }
    reader.finish();
    rows.push(row);
  };
  await channel.perform(new Exchange(channel.held ? 'flush' : 'sync', false, { add }), (out) => {
    const writeValue = (index: number): Format => {
      const { value } = values[index]!;
      const position = out.beginValue();
      if (typeof value === 'string') out.text(value);
      else out.bytes(value);
      out.endValue(position);
      return typeof value === 'string' ? TEXT : BINARY;
    };
    const oids = values.map(({ oid }) => oid);
    writeParse(out, '', text, oids);
    writeBind(out, '', '', values.length, writeValue, [format]);
    writeExecute(out, '', 0);
  });
  return rows;
}

/** As `askRaw`, in text both ways. NULL comes as an empty string. */
export async function ask(
  channel: Channel,
  text: string,
  ...values: string[]
): Promise<string[][]> {
  const raw = values.map((value) => ({ oid: 0, value }));
  const rows = await askRaw(channel, text, raw, TEXT);
  return rows.map((row) => row.map((value) => (value ? textAt(value, 0, value.length) : '')));
}

/** The columns of one of the adapter's own queries, which is not run. */
export async function askColumns(
  channel: Channel,
  text: string,
): Promise<readonly ColumnDescription[]> {
  const { columns = [] } = await channel.perform(new Exchange('sync', false), (out) => {
    writeParse(out, '', text, []);
    writeDescribe(out, STATEMENT, '');
  });
  return columns;
}

/** Runs statements of the adapter's own that return nothing. */
export async function command(channel: Channel, text: string): Promise<void> {
  await channel.perform(new Exchange('query', false), (out) => writeQuery(out, text));
}
