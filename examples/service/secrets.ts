import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

const COST = { N: 2 ** 15, r: 8, p: 3, maxmem: 2 ** 26 };

/** Hashes a password with scrypt, as `salt:key`. */
export function hashPassword(password: string, salt = newToken()): Promise<string> {
  return new Promise((resolve, reject) => {
    scrypt(password.normalize(), salt, 32, COST, (error, key) =>
      error ? reject(error) : resolve(`${salt}:${key.toString('base64url')}`),
    );
  });
}

/** Takes as long with no stored hash as with one, so timing does not show who has an account. */
export async function verifyPassword(password: string, stored: string | null): Promise<boolean> {
  return sameSecret(await hashPassword(password, stored?.split(':')[0]), stored ?? '');
}

/** 256 random bits. */
export function newToken(): string {
  return randomBytes(32).toString('base64url');
}

/** What is stored of a token. Looking it up leaks nothing about the token through timing. */
export function hashToken(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

/** Compares in constant time. */
export function sameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(hashToken(a)), Buffer.from(hashToken(b)));
}
