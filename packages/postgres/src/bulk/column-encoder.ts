import { isLiteral, parseDate, type Cell, type DataType } from '@rowkit/core/driver';
import { encoderOf, refuse, type Codec } from '../codecs/codec.ts';

const NUMBER = /^\s*[+-]?(?:\.?\d[\d_.]*(?:e[+-]?\d+)?|0[xob][\w.+-]+|nan|inf|infinity)\s*$/i;
const MOMENT = /\d|infinity|epoch|now|today|tomorrow|yesterday|allballs/i;

function isMoment(text: string): boolean {
  const day = /^\d{4}-\d\d-\d\d(?!.*bc)/i.exec(text)?.[0];
  return day ? parseDate(day) !== undefined : MOMENT.test(text);
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** False only for text that the server is sure to refuse. */
const MAY_PARSE: Partial<Record<DataType['kind'], (text: string) => boolean>> = {
  bool: (text) =>
    /^\s*(?:t|tr|tru|true|f|fa|fal|fals|false|y|ye|yes|no?|on|off?|1|0)\s*$/i.test(text),
  // Core has read all plain digits that are in range.
  int: (text) => /^\s*[+-]?(?:0[xob][\da-f_]+|\d+_[\d_]+)\s*$/i.test(text),
  float32: (text) => NUMBER.test(text),
  float64: (text) => NUMBER.test(text),
  decimal: (text) => NUMBER.test(text),
  uuid: (text) => /^\{?(?:[\da-f]{4}-?){8}\}?$/i.test(text),
  json: isJson,
  date: isMoment,
  time: (text) => MOMENT.test(text),
  timestamp: isMoment,
  interval: (text) => MOMENT.test(text),
};

/**
 * Encodes the values of a column that rows are appended to. What the server refuses fails the whole
 * load, so text that it could not parse is refused here, where only its own row fails.
 */
export function columnEncoder(codec: Codec, labels?: string[]): (value: unknown) => Cell {
  const encode = encoderOf(codec);
  const { kind, name } = codec.type;
  const known = labels && new Set(labels);
  const mayParse = known ? (text: string) => known.has(text) : MAY_PARSE[kind];
  if (!mayParse) return encode;
  return (value) => {
    const cell = encode(value);
    // JSON that core has written needs no check.
    const unread = typeof cell === 'string' && (kind !== 'json' || typeof value === 'string');
    return !unread || isLiteral(value) || mayParse(cell)
      ? cell
      : refuse(`the text is not a valid ${name}`);
  };
}
