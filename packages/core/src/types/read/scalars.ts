import { DbError } from '../../errors.ts';
import { formatDate, formatTime, parseDate, parseTime } from '../../values/calendar.ts';
import { Interval, parseInterval } from '../../values/interval.ts';
import { parseJson } from '../../values/json.ts';
import { parseTimestamp, Timestamp } from '../../values/timestamp.ts';
import { toUuid } from '../../values/uuid.ts';
import type { Cell, DataType } from '../data-type.ts';
import { type ReadPlan } from '../source-column.ts';
import { jsonText } from '../write/json-text.ts';
import { refusing } from './numbers.ts';

type Kind = DataType['kind'];

/**
 * Reads cells of the `native` kinds as they are, and those of dynamic and text columns through
 * `parse`: text is where an engine that lacks the type keeps it.
 */
function nativeOrParsed<T>(
  native: readonly Kind[],
  isNative: (cell: Cell) => cell is Cell & T,
  parse: (cell: Cell) => T | undefined,
): ReadPlan<T> {
  return (source, column, wanted) => {
    if (native.includes(source.kind)) {
      return (cell) => (isNative(cell) ? cell : column.mismatch(wanted, source, cell));
    }
    if (source.kind !== 'dynamic' && source.kind !== 'text')
      return refusing(source, column, wanted);
    return (cell) => parse(cell) ?? column.mismatch(wanted, source, cell, 'holds no valid');
  };
}

function isString(cell: Cell): cell is string {
  return typeof cell === 'string';
}

function fromText<T>(parse: (text: string) => T | undefined): (cell: Cell) => T | undefined {
  return (cell) => (typeof cell === 'string' ? parse(cell) : undefined);
}

const TEXTUAL = new Set<Kind>([
  'text',
  'enum',
  'uuid',
  'json',
  'inet',
  'macaddr',
  'other',
  'dynamic',
]);

/** Reads every kind whose cell is its text. */
export const readText: ReadPlan<string> = (source, column, wanted) => {
  if (!TEXTUAL.has(source.kind)) return refusing(source, column, wanted);
  return (cell) => (typeof cell === 'string' ? cell : column.mismatch(wanted, source, cell));
};

/** Reads text that is one of `labels`. */
export function readEnum<T extends string>(labels: readonly T[]): ReadPlan<T> {
  const known = new Set<string>(labels);
  return (source, column, wanted) => {
    const read = readText(source, column, wanted);
    return (cell) => {
      const label = read(cell);
      if (known.has(label)) return label as T;
      return column.mismatch(wanted, source, cell, 'holds a label that is not in');
    };
  };
}

/** Reads a copy, since a cell may be a view of a larger buffer. */
export const readBytes: ReadPlan<Uint8Array<ArrayBuffer>> = (source, column, wanted) => (cell) =>
  cell instanceof Uint8Array ? new Uint8Array(cell) : column.mismatch(wanted, source, cell);

/** Reads a uuid, its text or its 16 bytes. */
export const readUuid = nativeOrParsed<string>(['uuid'], isString, toUuid);

/** Reads an address, or text that looks like one. */
export const readInet = nativeOrParsed<string>(
  ['inet'],
  isString,
  fromText((text) => (/^[\da-f]*[.:][\da-f.:]+(\/\d{1,3})?$/i.test(text) ? text : undefined)),
);

/** Reads a hardware address, or its text. */
export const readMacaddr = nativeOrParsed<string>(
  ['macaddr'],
  isString,
  fromText((text) => {
    const valid = /^[\da-f]{2}([:-][\da-f]{2}){5}(([:-][\da-f]{2}){2})?$/i.test(text);
    return valid ? text.toLowerCase().replaceAll('-', ':') : undefined;
  }),
);

/** Reads a date, or its text. */
export const readDate = nativeOrParsed<string>(
  ['date'],
  isString,
  fromText((text) => {
    if (text.length === 10) return parseDate(text) === undefined ? undefined : text;
    // Other tools store a date as its midnight.
    const days = parseDate(text.replace(/[T ]00:00(:00(\.0+)?)?Z?$/, ''));
    return days === undefined ? undefined : formatDate(days);
  }),
);

/** Reads a time of day, or its text. */
export const readTime = nativeOrParsed<string>(
  ['time'],
  isString,
  fromText((text) => {
    const nanos = parseTime(text);
    return nanos === undefined ? undefined : formatTime(nanos);
  }),
);

/** Reads an interval, or ISO 8601 text. */
export const readInterval = nativeOrParsed<Interval>(
  ['interval'],
  (cell) => cell instanceof Interval,
  fromText(parseInterval),
);

/** Reads a timestamp, a date, or ISO 8601 text. */
export const readTimestamp: ReadPlan<Timestamp> = (source, column, wanted) => {
  if (source.kind === 'timestamp') {
    return (cell) => (cell instanceof Timestamp ? cell : column.mismatch(wanted, source, cell));
  }
  if (!['dynamic', 'text', 'date'].includes(source.kind)) return refusing(source, column, wanted);
  return (cell) => {
    const instant = typeof cell === 'string' ? parseTimestamp(cell) : undefined;
    if (instant) return instant;
    const numeric = typeof cell === 'number' || typeof cell === 'bigint';
    const problem = numeric ? 'holds a number, whose unit is unknown to' : 'holds no valid';
    return column.mismatch(wanted, source, cell, problem);
  };
};

/** Reads what `readTimestamp` does, rounded down to a millisecond. */
export const readJsDate: ReadPlan<Date> = (source, column, wanted) => {
  const read = readTimestamp(source, column, wanted);
  return (cell) => {
    const date = new Date(read(cell).epochMilliseconds);
    if (!Number.isNaN(date.getTime())) return date;
    return column.fail(`holds a value out of range for ${wanted}; read it as t.timestamp`);
  };
};

/** Parses JSON anew at each read, so that no two callers share a value. */
export const readJson: ReadPlan<unknown> = (source, column, wanted) => {
  if (!['json', 'text', 'dynamic'].includes(source.kind)) return refusing(source, column, wanted);
  return (cell) => {
    // A column with numeric affinity keeps a JSON number as a number.
    const text = typeof cell === 'number' || typeof cell === 'bigint' ? jsonText(cell, true) : cell;
    if (typeof text !== 'string') return column.mismatch(wanted, source, cell);
    try {
      return parseJson(text);
    } catch (error) {
      // The parser's own message would quote the value.
      const problem =
        error instanceof DbError ? error.message : 'it is invalid or too deeply nested';
      return column.fail(`cannot be read as ${wanted}: ${problem}; read it as t.text`);
    }
  };
};
