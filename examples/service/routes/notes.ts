import type { FastifyInstance } from 'fastify';
import { sql, t } from 'rowkit';
import { z } from 'zod';
import type { Context } from '../context.ts';
import { Note, NoteInput } from '../note.ts';

const Id = z.object({ id: z.coerce.number().int() });
const Page = z.object({
  after: z.coerce.number().int().default(0),
  limit: z.coerce.number().int().min(1).max(100).default(20),
});

/** A user's notes. Every statement names the owner, so another's note is simply not found. */
export async function noteRoutes(app: FastifyInstance, { db }: Context): Promise<void> {
  app.post('/notes', async ({ user, body, hangUp }, reply) => {
    const row = { ...NoteInput.parse(body), owner: user, created_at: new Date() };
    const insert = sql`insert into notes ${sql.values(row)} returning *`;
    const note = await db.exactlyOne(Note, insert, { signal: hangUp });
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
    return await db.exactlyOne(
      Note,
      'select * from notes where owner = :user and id = :id',
      { ...Id.parse(params), user },
      { signal: hangUp },
    );
  });

  app.put('/notes/:id', async ({ user, params, body, hangUp }) => {
    const update = sql`update notes set ${sql.set(NoteInput.parse(body))}
      where owner = ${user} and id = ${Id.parse(params).id} returning *`;
    // DuckDB reports two writers of one row as a conflict, where the others make one wait.
    return await db.transaction((tx) => tx.exactlyOne(Note, update), {
      signal: hangUp,
      retries: 5,
    });
  });

  app.delete('/notes/:id', async ({ user, params, hangUp }, reply) => {
    await db.exactlyOne(
      t.int,
      'delete from notes where owner = :user and id = :id returning id',
      { ...Id.parse(params), user },
      { signal: hangUp },
    );
    return reply.code(204).send();
  });
}
