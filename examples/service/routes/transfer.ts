import { Readable } from 'node:stream';
import multipart from '@fastify/multipart';
import { stringify } from 'csv-stringify/sync';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { RowStream } from 'rowkit';
import type { Context } from '../context.ts';
import { escapeFormula, readNotes } from '../csv.ts';
import { describe, HttpError } from '../errors.ts';
import { Note } from '../note.ts';

/** CSV in and out, both streamed. */
export async function transferRoutes(app: FastifyInstance, { db, config }: Context): Promise<void> {
  await app.register(multipart, {
    // By default, a part with no Content-Type and no file name is buffered as a field.
    isPartAFile: (field, _, fileName) => field === 'file' || fileName !== undefined,
    limits: { fileSize: config.MAX_UPLOAD_BYTES, files: 1, fields: 10 },
  });

  /** The file's bytes. They end without an error only if the whole request was sound. */
  async function* upload(request: FastifyRequest): AsyncGenerator<Buffer> {
    let found = false;
    try {
      for await (const { file } of request.files()) {
        found = true;
        const message = `the file is larger than ${config.MAX_UPLOAD_BYTES} bytes`;
        const refuse = (): unknown => file.destroy(new HttpError(413, message));
        if (file.once('limit', refuse).truncated) refuse();
        yield* file;
      }
    } catch (error) {
      if (error instanceof HttpError) throw error;
      throw new HttpError(400, `send one file as multipart/form-data (${describe(error)})`);
    }
    if (!found) throw new HttpError(400, 'send the CSV as a part named "file"');
  }

  app.post('/notes/import', async (request, reply) => {
    const now = new Date();
    try {
      const { notes, ignoredColumns } = await readNotes(upload(request));
      async function* rows(): AsyncGenerator<object> {
        for await (const note of notes) yield { ...note, owner: request.user, created_at: now };
      }
      const imported = await db.load('notes', rows(), { signal: request.hangUp, timeout: 60_000 });
      reply.code(201);
      return { imported, ignoredColumns };
    } finally {
      // A client that is still sending reads no answer until the rest has been taken from it.
      request.raw.unpipe().resume();
    }
  });

  app.get('/notes/export', ({ user, hangUp }, reply) => {
    const rows = db.stream('select * from notes where owner = $1 order by id', [user], {
      signal: hangUp,
      timeout: 600_000,
    });
    return reply
      .type('text/csv; charset=utf-8')
      .header('content-disposition', 'attachment; filename="notes.csv"')
      .send(Readable.from(toCsv(rows), { objectMode: false }));
  });
}

async function* toCsv(rows: RowStream): AsyncGenerator<string> {
  // The mark tells Excel that this is UTF-8. It waits for the first rows, so that a query that
  // fails still gets a status of its own.
  let header = '\uFEFFid,title,body,created_at\r\n';
  for await (const batch of rows.batches()) {
    const records = batch
      .to(Note)
      .map((note) => [
        note.id,
        escapeFormula(note.title),
        escapeFormula(note.body),
        `${note.createdAt}`,
      ]);
    yield header + stringify(records, { quoted_string: true, record_delimiter: 'windows' });
    header = '';
  }
  yield header;
}
