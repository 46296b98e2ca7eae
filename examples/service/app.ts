import cookie from '@fastify/cookie';
import Fastify, { type FastifyInstance } from 'fastify';
import { requireUser } from './auth.ts';
import type { Context } from './context.ts';
import { sendError } from './errors.ts';
import { accountRoutes, tokenRoutes } from './routes/accounts.ts';
import { eventRoutes } from './routes/events.ts';
import { noteRoutes } from './routes/notes.ts';
import { operationRoutes } from './routes/operations.ts';
import { transferRoutes } from './routes/transfer.ts';

/** Builds the server. The caller owns the pool. */
export function createApp(context: Context): FastifyInstance {
  const app = Fastify({
    logger: { level: context.config.LOG_LEVEL },
    // An upload or an export holds a database connection, so a stalled client must not last.
    requestTimeout: 60_000,
    connectionTimeout: 60_000,
  });
  app.setErrorHandler(sendError);

  // Fastify's own request.signal also aborts once a request's body has been read.
  app.decorateRequest('hangUp');
  app.addHook('onRequest', async (request, reply) => {
    const controller = new AbortController();
    reply.raw.once('close', () => controller.abort());
    request.hangUp = controller.signal;
  });

  app.register(cookie);
  app.register(operationRoutes, context);
  app.register(accountRoutes, context);
  app.register(async (guarded) => {
    await requireUser(guarded, context);
    for (const routes of [tokenRoutes, noteRoutes, transferRoutes, eventRoutes]) {
      guarded.register(routes, context);
    }
  });
  return app;
}
