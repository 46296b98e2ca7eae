import type { ServerResponse } from 'node:http';
import type { FastifyInstance } from 'fastify';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';

/** Server-sent events that say when a user's notes change. One listener serves all clients. */
export async function eventRoutes(app: FastifyInstance, { db }: Context): Promise<void> {
  if (db.engine !== 'postgres') {
    app.get('/events', () => Promise.reject(new HttpError(501, 'events need PostgreSQL')));
    return;
  }

  const clients = new Map<ServerResponse, string>();
  function send(text: string, owner?: string): void {
    for (const [client, user] of clients) {
      // A client that has stopped reading is dropped, not buffered for.
      if ((owner === undefined || owner === user) && !client.write(text)) client.destroy();
    }
  }

  const listener = await db.listener();
  await listener.listen('notes');
  async function relay(): Promise<void> {
    for await (const event of listener) {
      if (event.type === 'gap') send('event: gap\ndata: reload\n\n');
      else {
        const [owner, action] = event.payload.split(' ');
        send(`event: change\ndata: ${action}\n\n`, owner);
      }
    }
  }
  const relaying = relay().catch((error: unknown) => app.log.error(error));
  const heartbeat = setInterval(() => send(':\n\n'), 15_000).unref();

  app.get('/events', { exposeHeadRoute: false }, ({ user, hangUp }, reply) => {
    const client = reply.hijack().raw;
    if (hangUp.aborted) return;
    client.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
    client.flushHeaders();
    clients.set(client, user);
    hangUp.addEventListener('abort', () => clients.delete(client));
  });

  app.addHook('preClose', async () => {
    clearInterval(heartbeat);
    await listener.close();
    await relaying;
    for (const client of clients.keys()) client.end();
  });
}
