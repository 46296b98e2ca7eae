import { isUtf8 } from 'node:buffer';
import { DbError } from '@rowkit/core';

/** What `TextDecoder` calls those encodings of PostgreSQL's that it reads just as the server does. */
const LABELS: Readonly<Record<string, string>> = {
  latin2: 'iso-8859-2',
  latin9: 'iso-8859-15',
  koi8r: 'koi8-r',
  win1250: 'windows-1250',
  win1251: 'windows-1251',
  win1252: 'windows-1252',
  'utf-16le': 'utf-16le',
  'utf-16be': 'utf-16be',
};

/** Whether text in this encoding of PostgreSQL's is read as UTF-8. */
export function isUnicode(encoding: string): boolean {
  return /^(utf-?8|unicode|sql_ascii)$/.test(encoding);
}

/** Decodes bytes that are cut anywhere. Bad ones are an error, after the text before them. */
export async function* decodeChunks(
  bytes: AsyncIterable<Buffer>,
  encoding: string,
): AsyncGenerator<string> {
  if (isUnicode(encoding)) return yield* decodeUtf8(bytes);
  if (encoding === 'latin1') {
    for await (const chunk of bytes) yield chunk.toString('latin1');
    return;
  }
  const label = LABELS[encoding];
  if (!label) {
    const message = `the encoding ${encoding.toUpperCase()} is not supported; dump again with --encoding=UTF8`;
    throw new DbError('unsupported', message);
  }
  const decoder = new TextDecoder(label, { fatal: true });
  const decode = (chunk?: Buffer): string => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      throw new DbError(
        'syntax',
        `the dump is damaged or cut short: from here on it is not valid ${label}`,
      );
    }
  };
  for await (const chunk of bytes) yield decode(chunk);
  yield decode();
}

async function* decodeUtf8(bytes: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of bytes) {
    const all = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const whole = all.subarray(0, wholeLength(all));
    held = all.subarray(whole.length);
    if (!isUtf8(whole)) {
      yield whole.toString('utf8', 0, validLength(whole));
      throw new DbError('syntax', 'not valid UTF-8: the dump is damaged, or has another encoding');
    }
    yield whole.toString();
  }
  if (held.length > 0)
    throw new DbError('syntax', 'the dump is cut short: it ends in half a character');
}

/** The length without a last character that is not all there. */
function wholeLength(bytes: Buffer): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes.at(-back) ?? 0;
    if (byte < 0x80) break;
    // A character's first byte starts with as many ones as it has bytes.
    if (byte >= 0xc0) return bytes.length - (Math.clz32(~byte << 24) > back ? back : 0);
  }
  return bytes.length;
}

function validLength(bytes: Buffer): number {
  const mended = Buffer.from(bytes.toString());
  return bytes.findIndex((byte, index) => byte !== mended[index]);
}
