import basicAuth from '@fastify/basic-auth';
import bearerAuth from '@fastify/bearer-auth';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { sql, t, type Queryable } from 'rowkit';
import type { Context } from './context.ts';
import { HttpError } from './errors.ts';
import { hashToken, newToken, sameSecret, verifyPassword } from './secrets.ts';

/** How many seconds each kind of token lasts. */
export const LIFETIME = { session: 24 * 3600, bearer: 90 * 24 * 3600 };
type TokenKind = keyof typeof LIFETIME;

/** Lets into `app` only requests with a password, a bearer token or a session cookie. */
export async function requireUser(app: FastifyInstance, { db, config }: Context): Promise<void> {
  async function acceptToken(
    request: FastifyRequest,
    kind: TokenKind,
    token: string,
  ): Promise<true> {
    const owner = await db.one(
      t.text,
      'select owner from tokens where hash = $1 and kind = $2 and expires_at > $3',
      [hashToken(token), kind, new Date()],
      { signal: request.hangUp },
    );
    if (owner === null) throw new HttpError(401, 'log in, or send a valid token');
    request.user = owner;
    return true;
  }

  app.decorateRequest('user', '');
  await app.register(basicAuth, {
    async validate(name, password, request) {
      await checkPassword(db, name, password);
      request.user = name;
    },
  });
  await app.register(bearerAuth, {
    addHook: false,
    keys: [],
    specCompliance: 'rfc6749',
    auth(token, request) {
      if (!config.API_TOKEN || !sameSecret(token, config.API_TOKEN)) {
        return acceptToken(request, 'bearer', token);
      }
      request.user = 'service';
      return true;
    },
  });

  // One scheme is tried, not each in turn: a database that is down must give 503, not 401.
  app.addHook('onRequest', (request, reply, done) => {
    const { authorization = '' } = request.headers;
    if (/^basic /i.test(authorization)) app.basicAuth(request, reply, done);
    else if (/^bearer /i.test(authorization)) app.verifyBearerAuth?.(request, reply, done);
    else acceptToken(request, 'session', request.cookies.session ?? '').then(() => done(), done);
  });
}

/** Rejects unless `name` has this password. */
export async function checkPassword(db: Queryable, name: string, password: string): Promise<void> {
  const stored = await db.one(t.text.orNull, 'select password_hash from users where name = $1', [
    name,
  ]);
  if (!(await verifyPassword(password, stored))) throw new HttpError(401, 'wrong name or password');
}

/** Makes a token, and stores its hash. */
export async function issueToken(db: Queryable, owner: string, kind: TokenKind): Promise<string> {
  const token = newToken();
  const expiresAt = new Date(Date.now() + LIFETIME[kind] * 1000);
  const row = { hash: hashToken(token), owner, kind, expiresAt };
  await db.exec(sql`insert into tokens ${sql.values(row, { snakeCase: true })}`);
  return token;
}

/** Ends a token, and clears away those that have expired. */
export async function revokeToken(db: Queryable, token: string): Promise<void> {
  await db.exec('delete from tokens where hash = $1 or expires_at < $2', [
    hashToken(token),
    new Date(),
  ]);
}
