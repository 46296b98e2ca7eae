import { writeFile } from 'node:fs/promises';

const WORDS = ['parcel', 'left', 'with', 'the', 'neighbour', 'café', 'fragile', 'line\\nbreak'];
const NOTES = Array.from({ length: 97 }, (_, i) =>
  Array.from({ length: 5 + (i % 30) }, (_, at) => WORDS[(i * 7 + at * at) % WORDS.length]).join(
    ' ',
  ),
);

function* pieces(bytes: number): Generator<string> {
  yield `CREATE TABLE public.orders (
    id bigint NOT NULL, customer integer, total numeric(12,2), placed timestamptz, paid boolean, note text
);
COPY public.orders (id, customer, total, placed, paid, note) FROM stdin;\n`;
  for (let id = 0, written = 0; written < bytes;) {
    let rows = '';
    for (const end = id + 2000; id < end; id++) {
      const placed = `2024-03-${10 + (id % 19)} 12:${10 + (id % 50)}:00+00`;
      const note = id % 11 === 0 ? '\\N' : NOTES[id % NOTES.length];
      rows += `${id}\t${id % 9973}\t${id % 100_000}.25\t${placed}\t${id % 3 ? 't' : 'f'}\t${note}\n`;
    }
    written += Buffer.byteLength(rows);
    yield rows;
  }
  yield '\\.\nALTER TABLE ONLY public.orders ADD PRIMARY KEY (id);\n';
}

/** Writes a dump of one table in pg_dump's plain format, of about this size. */
export function writeDump(path: string, bytes: number): Promise<void> {
  return writeFile(path, pieces(bytes));
}
