import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import { Note, NoteInput } from '../note.ts';

const Id = z.object({ id: z.coerce.number().int() });
const Page = z.object({
  after: z.coerce.number().int().default(0),
  limit: z.coerce.number().int().min(1).max(100).default(20),
});

function notFound(): never {
  throw new HttpError(404, 'no such note');
}

/** A user's notes. Every statement names the owner, so another's note is simply not found. */
export async function noteRoutes(app: FastifyInstance, { db }: Context): Promise<void> {
  app.post('/notes', async ({ user, body, hangUp }, reply) => {
    const note = await db.one(
      Note,
      `insert into notes (owner, title, body, created_at)
       values (:user, :title, :body, :now) returning *`,
      { ...NoteInput.parse(body), user, now: new Date() },
      { signal: hangUp },
    );
    return reply.code(201).send(note);
  });

  app.get('/notes', async ({ user, query, hangUp }) => {
    const { after, limit } = Page.parse(query);
    // One row more than the page shows whether another page follows.
    const found = await db.all(
      Note,
      'select * from notes where owner = $1 and id > $2 order by id limit $3',
      [user, after, limit + 1],
      { signal: hangUp },
    );
    const notes = found.slice(0, limit);
    return { notes, next: found.length > limit ? notes.at(-1)?.id : null };
  });

  app.get('/notes/:id', async ({ user, params, hangUp }) => {
    const note = await db.one(
      Note,
      'select * from notes where owner = :user and id = :id',
      { ...Id.parse(params), user },
      { signal: hangUp },
    );
    return note ?? notFound();
  });

  app.put('/notes/:id', async ({ user, params, body, hangUp }) => {
    const values = { ...NoteInput.parse(body), ...Id.parse(params), user };
    // DuckDB reports two writers of one row as a conflict, where the others make one wait.
    const note = await db.transaction(
      (tx) =>
        tx.one(
          Note,
          'update notes set title = :title, body = :body where owner = :user and id = :id returning *',
          values,
        ),
      { signal: hangUp, retries: 5 },
    );
    return note ?? notFound();
  });

  app.delete('/notes/:id', async ({ user, params, hangUp }, reply) => {
    const deleted = await db.exec(
      'delete from notes where owner = :user and id = :id',
      { ...Id.parse(params), user },
      { signal: hangUp },
    );
    return deleted > 0 ? reply.code(204).send() : notFound();
  });
}
