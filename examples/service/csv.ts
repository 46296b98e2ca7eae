import { pipeline } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import type { z } from 'zod';
import { describe, HttpError } from './errors.ts';
import { NoteInput } from './note.ts';

type Notes = AsyncIterable<z.infer<typeof NoteInput>>;

/** How a cell begins that a spreadsheet would run, after any apostrophes that already guard it. */
const FORMULA = /^'*[=+\-@\t\r\n＝＋－＠]/;
const DELIMITER = /[,;\t|]/;
/** The header is looked for in this much of the file. */
const HEAD_BYTES = 16_384;

/** Keeps a cell as text in a spreadsheet. `readNotes` undoes it. */
export function escapeFormula(cell: string): string {
  return FORMULA.test(cell) ? `'${cell}` : cell;
}

function unescapeFormula(cell = ''): string {
  return FORMULA.test(cell) ? cell.replace(/^'/, '') : cell;
}

function refuse(line: number, fault: string): never {
  throw new HttpError(400, `line ${line}: ${fault}`);
}

/** Reads the header of a CSV file at once, and its notes on demand. */
export async function readNotes(
  bytes: AsyncGenerator<Buffer>,
): Promise<{ notes: Notes; ignoredColumns: string[] }> {
  const { head, rest } = await decode(bytes);
  const lines = head.split('\n');
  const namesIn = (line: string): string[] =>
    line.split(DELIMITER).map((cell) => cell.replaceAll('"', '').trim().toLowerCase());
  // A caption, blank rows or Excel's `sep=;` may stand above the header.
  const skipped = lines.findIndex((line) => namesIn(line).includes('title'));
  if (skipped < 0) refuse(1, 'expected a header with the columns title and body');

  async function* text(): AsyncGenerator<string> {
    yield lines.slice(skipped).join('\n');
    yield* rest;
  }
  const records = readRecords(text(), DELIMITER.exec(lines[skipped] ?? '')?.[0] ?? ',', skipped);
  const header = (await records.next()).value?.cells.map((name) => name.trim().toLowerCase()) ?? [];
  for (const name of ['title', 'body']) {
    if (header.indexOf(name) !== header.lastIndexOf(name))
      refuse(skipped + 1, `two columns are named ${name}`);
  }
  async function* notes(): Notes {
    for await (const { line, cells } of records) {
      if (cells.length <= header.indexOf('body')) refuse(line, 'fewer cells than the header has');
      if (cells.slice(header.length).some(Boolean)) {
        refuse(
          line,
          'more cells than the header has; put quotes around a cell that holds the delimiter',
        );
      }
      const cell = (name: string): string => unescapeFormula(cells[header.indexOf(name)]);
      const note = NoteInput.safeParse({ title: cell('title'), body: cell('body') });
      yield note.success ? note.data : refuse(line, describe(note.error));
    }
  }
  const ignoredColumns = header.filter((name) => !['title', 'body', ''].includes(name));
  return { notes: notes(), ignoredColumns };
}

/** The rows that are not blank, each with the line on which it starts. */
async function* readRecords(
  text: AsyncIterable<string>,
  delimiter: string,
  skipped: number,
): AsyncGenerator<{ line: number; cells: string[] }, undefined> {
  // The parser runs ahead of the loop below, so lines are counted as it goes.
  const starts = new WeakMap<string[], number>();
  let next = skipped + 1;
  const parser = parse({
    delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    trim: true,
    on_record(cells, { lines }) {
      if (cells.join().includes('\uFFFD'))
        refuse(next, 'not UTF-8 or UTF-16; save it as CSV UTF-8');
      starts.set(cells, next);
      next = skipped + lines + 1;
      return cells.some(Boolean) ? cells : null;
    },
  });
  try {
    // The pipeline hands any error to the parser, whose loop then throws it.
    for await (const cells of pipeline(text, parser, () => {})) {
      yield { line: starts.get(cells) ?? next, cells };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    refuse(next, 'a quote is out of place or never closed; write "" for a quote in a quoted cell');
  }
}

/** Decodes UTF-8 or UTF-16, and ends every line with LF. Bad bytes become U+FFFD. */
async function decode(
  bytes: AsyncGenerator<Buffer>,
): Promise<{ head: string; rest: AsyncIterable<string> }> {
  let start = Buffer.alloc(0);
  while (start.length < HEAD_BYTES) {
    const next = await bytes.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  const mark = start.toString('hex', 0, 2);
  if (mark === '504b' && start[2] === 3) refuse(1, 'this is a workbook; save it as CSV UTF-8');
  const decoder = new TextDecoder(
    /^(fffe|..00)/.test(mark) ? 'utf-16le' : /^(feff|00)/.test(mark) ? 'utf-16be' : 'utf-8',
  );
  let afterReturn = false;
  function toText(chunk?: Buffer): string {
    const text = decoder.decode(chunk, { stream: chunk !== undefined });
    const from = afterReturn && text.startsWith('\n') ? 1 : 0;
    if (text !== '') afterReturn = text.endsWith('\r');
    return text.slice(from).replace(/\r\n?/g, '\n');
  }
  async function* rest(): AsyncGenerator<string> {
    for await (const chunk of bytes) yield toText(chunk);
    yield toText();
  }
  return { head: toText(start), rest: rest() };
}
