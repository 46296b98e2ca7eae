import { encoderFor } from '@rowkit/core/driver';

/** Turns a caller's value into the form that SQLite stores. */
export const encode = encoderFor({ kind: 'dynamic', name: 'any' });
