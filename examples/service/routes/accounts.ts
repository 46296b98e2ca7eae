import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { checkPassword, issueToken, LIFETIME, revokeToken } from '../auth.ts';
import type { Context } from '../context.ts';
import { hashPassword } from '../secrets.ts';

const Login = z.object({ name: z.string().regex(/^[\w.@-]{1,64}$/), password: z.string() });
const SignUp = Login.extend({ password: z.string().min(8).max(1024) });
const COOKIE = { path: '/', httpOnly: true, sameSite: 'strict', secure: 'auto' } as const;

/** Signing up, and logging in and out. */
export async function accountRoutes(app: FastifyInstance, { db }: Context): Promise<void> {
  app.post('/users', async (request, reply) => {
    const { name, password } = SignUp.parse(request.body);
    const hash = await hashPassword(password);
    await db.exec('insert into users (name, password_hash) values ($1, $2)', [name, hash]);
    return reply.code(201).send({ name });
  });

  app.post('/login', async (request, reply) => {
    const { name, password } = Login.parse(request.body);
    await checkPassword(db, name, password);
    const token = await issueToken(db, name, 'session');
    return reply
      .setCookie('session', token, { ...COOKIE, maxAge: LIFETIME.session })
      .send({ name });
  });

  app.post('/logout', async (request, reply) => {
    if (request.cookies.session) await revokeToken(db, request.cookies.session);
    return reply.clearCookie('session', COOKIE).code(204).send();
  });
}

/** A user's bearer tokens. */
export async function tokenRoutes(app: FastifyInstance, { db }: Context): Promise<void> {
  app.post('/tokens', async (request, reply) => {
    return reply.code(201).send({ token: await issueToken(db, request.user, 'bearer') });
  });

  app.delete('/tokens', async ({ user }, reply) => {
    await db.exec("delete from tokens where owner = $1 and kind = 'bearer'", [user]);
    return reply.code(204).send();
  });
}
