/** The methods behind `toString`, which spends as long on its arguments as on a short string. */
interface Slices {
  utf8Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
}

/** Up to here JavaScript beats the call into native code. */
const SHORT = 12;
const chars = String.fromCharCode;

const MAX_UNITS = 32 * 1024;
const units = Buffer.allocUnsafeSlow(2 * MAX_UNITS);
const unitView = new DataView(units.buffer);

/** Decodes UTF-8 that the server has already found valid. */
export function textAt(bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length <= SHORT) {
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at]!;
    if (bits < 0x80) return shortAscii(bytes, start, length);
  } else if (length <= MAX_UNITS) {
    const quarter = length >> 2;
    const early = bytes[start + quarter]! | bytes[start]!;
    const late = bytes[end - quarter]! | bytes[start + 2 * quarter]!;
    if (early & late & 0x80) return denseTextAt(bytes, start, end);
  }
  return (bytes as unknown as Slices).utf8Slice(start, end);
}

/** For text that is mostly not ASCII, this takes a third of the time that V8's own decoder does. */
function denseTextAt(bytes: Buffer, at: number, end: number): string {
  let size = 0;
  for (; at < end; size += 2) {
    let code = bytes[at++]!;
    if (code >= 0x80) {
      code = ((code & 0x3f) << 6) | (bytes[at++]! & 0x3f);
      if (code >= 0x800) code = ((code & 0x7ff) << 6) | (bytes[at++]! & 0x3f);
      if (code >= 0x10000) {
        if (at >= end) break;
        code = (((code & 0x7fff) << 6) | (bytes[at++]! & 0x3f)) - 0x10000;
        unitView.setUint16(size, 0xd800 | (code >> 10), true);
        size += 2;
        code = 0xdc00 | (code & 0x3ff);
      }
    }
    unitView.setUint16(size, code, true);
  }
  return (units as unknown as Slices).ucs2Slice(0, size);
}

/** A call with a fixed number of arguments takes two thirds of the time that `apply` does. */
// prettier-ignore
function shortAscii(b: Buffer, i: number, length: number): string {
  switch (length) {
    case 0: return '';
    case 1: return chars(b[i]!);
    case 2: return chars(b[i]!, b[i+1]!);
    case 3: return chars(b[i]!, b[i+1]!, b[i+2]!);
    case 4: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!);
    case 5: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!);
    case 6: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!, b[i+5]!);
    case 7: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!, b[i+5]!, b[i+6]!);
    case 8: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!, b[i+5]!, b[i+6]!, b[i+7]!);
    case 9: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!, b[i+5]!, b[i+6]!, b[i+7]!, b[i+8]!);
    case 10: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!, b[i+5]!, b[i+6]!, b[i+7]!, b[i+8]!, b[i+9]!);
    case 11: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!, b[i+5]!, b[i+6]!, b[i+7]!, b[i+8]!, b[i+9]!, b[i+10]!);
    default: return chars(b[i]!, b[i+1]!, b[i+2]!, b[i+3]!, b[i+4]!, b[i+5]!, b[i+6]!, b[i+7]!, b[i+8]!, b[i+9]!, b[i+10]!, b[i+11]!);
  }
}
