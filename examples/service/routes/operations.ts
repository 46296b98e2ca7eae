import type { FastifyInstance } from 'fastify';
import type { Context } from '../context.ts';

/** What a load balancer and Prometheus ask for. */
export async function operationRoutes(app: FastifyInstance, { db }: Context): Promise<void> {
  app.get('/health', async ({ hangUp }) => {
    await db.exec('select 1', [], { signal: hangUp, timeout: 2000 });
    return { status: 'ok', engine: db.engine };
  });

  app.get('/metrics', (_, reply) => reply.type('text/plain; version=0.0.4').send(db.metrics()));
}
