import { DbError } from 'rowkit';
import { expect } from 'vitest';

/** The `DbError` that a promise rejects with, or that a function throws. */
export async function failure(work: Promise<unknown> | (() => unknown)) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    if (error instanceof DbError) return error;
    throw error;
  }
  return expect.unreachable('it should have failed');
}

/** The kind of the `DbError` that `work` fails with. */
export async function kindOf(work: Promise<unknown> | (() => unknown)) {
  return (await failure(work)).kind;
}
