import { isUtf8 } from 'node:buffer';
import { MigrationError, type Place } from '../errors.ts';

const LONE_SURROGATE = /\p{Surrogate}/u;

/** The text of a UTF-8 or UTF-16 file. A code page cannot be told for sure, so it is refused. */
export function decode(bytes: Buffer, place: Place): string {
  const refuse = (fault: string, before?: string): never => {
    const message = `${fault}; save the file with the encoding UTF-8`;
    const line = before?.split(/\r\n?|\n/).length;
    throw new MigrationError('bad-file', message, { ...place, line });
  };

  const head = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff)/.test(head)) refuse('UTF-32 is not supported');
  // With no byte-order mark, UTF-16 shows by the zero byte in its first character.
  const bigEndian = /^(feff|00(?!00))/.test(head);
  let text: string;
  if (bigEndian || /^(fffe|(?!00)..00)/.test(head)) {
    if (bytes.length % 2 !== 0) refuse('not valid UTF-16: it ends in half a character');
    text = (bigEndian ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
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
