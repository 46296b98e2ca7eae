import { isUtf8 } from 'node:buffer';
import { MigrationError, type Place } from '../errors.ts';

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Which UTF-16 the bytes are, if any: by their mark, or the zero byte in their first character. */
export function utf16Of(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const head = bytes.toString('hex', 0, 2);
  if (/^(feff|00(?!00))/.test(head)) return 'utf-16be';
  return /^(fffe|(?!00)..00)/.test(head) ? 'utf-16le' : undefined;
}

/** The text of a UTF-8 or UTF-16 file. A code page cannot be told for sure, so it is refused. */
export function decode(bytes: Buffer, place: Place): string {
  const refuse = (fault: string, before?: string): never => {
    const message = `${fault}; save the file with the encoding UTF-8`;
    const line = before?.split(/\r\n?|\n/).length;
    throw new MigrationError('bad-file', message, { ...place, line });
  };

  const head = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff)/.test(head)) refuse('UTF-32 is not supported');
  const utf16 = utf16Of(bytes);
  let text: string;
  if (utf16) {
    if (bytes.length % 2 !== 0) refuse('not valid UTF-16: it ends in half a character');
    text = (utf16 === 'utf-16be' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
    if (!text.isWellFormed()) {
      refuse('not valid UTF-16', text.slice(0, text.search(LONE_SURROGATE)));
    }
  } else {
    text = bytes.toString('utf8');
    if (!isUtf8(bytes)) {
      const mended = Buffer.from(text);
      const at = bytes.findIndex((byte, index) => byte !== mended[index]);
      refuse('not valid UTF-8 or UTF-16', bytes.toString('latin1', 0, at < 0 ? undefined : at));
    }
  }
  const zero = text.indexOf('\0');
  if (zero >= 0) refuse('not UTF-8 or UTF-16 text: it holds a zero byte', text.slice(0, zero));
  return text;
}
