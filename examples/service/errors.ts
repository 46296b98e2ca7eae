import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { DbError, NoRowsError, type ErrorKind } from 'rowkit';
import { ZodError } from 'zod';

/** A failure whose message is meant for the client. */
export class HttpError extends Error {
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

const ANSWERS: [kinds: ErrorKind[], status: number, message: string][] = [
  [['unique'], 409, 'that already exists'],
  [['conflict', 'foreign-key'], 409, 'that conflicts with another change'],
  [['not-null', 'check', 'data', 'bind', 'limit'], 400, 'a value cannot be stored'],
  [['busy', 'connection', 'timeout', 'pool-timeout', 'closed'], 503, 'the database is unavailable'],
  [['cancelled'], 499, 'the client hung up'],
];

/** Answers a failed request. The engine's own message goes to the log, never to the client. */
export function sendError(error: FastifyError, request: FastifyRequest, reply: FastifyReply): void {
  let status = error instanceof ZodError ? 400 : (error.statusCode ?? 500);
  let message = status === 500 ? 'internal error' : describe(error);
  if (error instanceof NoRowsError) [status, message] = [404, 'no such note'];
  else if (error instanceof DbError) {
    const answer = ANSWERS.find(([kinds]) => kinds.includes(error.kind));
    [, status, message] = answer ?? [[], 500, 'internal error'];
  }
  if (status >= 500) request.log.error(error);
  else request.log.info({ status }, message);
  if (status === 401) reply.header('www-authenticate', 'Basic realm="notes", Bearer');
  if (status === 503) reply.header('retry-after', 1);
  reply.code(status).type('application/json').send({ error: message });
}

/** An error in one line. */
export function describe(error: unknown): string {
  if (!(error instanceof ZodError)) return error instanceof Error ? error.message : String(error);
  return error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; ');
}
