import type { Pool } from 'rowkit';
import { z } from 'zod';

/** The settings, as they come from the environment. */
export const Config = z.object({
  DATABASE_URL: z.string().default('sqlite:notes.db'),
  HOST: z.string().default('127.0.0.1'),
  PORT: z.coerce.number().int().min(0).max(65_535).default(3000),
  API_TOKEN: z.string().min(16).optional(),
  MAX_UPLOAD_BYTES: z.coerce.number().int().positive().default(10_000_000),
  LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
});

/** What every group of endpoints is given. */
export interface Context {
  readonly db: Pool;
  readonly config: z.infer<typeof Config>;
}

declare module 'fastify' {
  interface FastifyRequest {
    /** Who is asking. Set on the routes behind `requireUser`. */
    user: string;
    /** Aborts when the client hangs up. Passing it to a call cancels the query. */
    hangUp: AbortSignal;
  }
}
