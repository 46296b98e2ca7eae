import { DbError } from '@rowkit/core';

/** The server did not answer in time. */
export class Silence extends DbError {
  constructor(milliseconds: number) {
    super('connection', `no answer within ${milliseconds} ms (connectTimeout)`, {
      code: 'ETIMEDOUT',
    });
  }
}

/**
 * Runs `work`, but rejects as soon as `milliseconds` pass (0 is never) or `outer` aborts.
 * The signal that `work` gets is aborted on any failure, and never after a success.
 */
export async function withDeadline<T>(
  milliseconds: number,
  outer: AbortSignal | undefined,
  work: (failed: AbortSignal) => Promise<T>,
): Promise<T> {
  const failure = new AbortController();
  let timer;
  let giveUp = (): void => {};
  try {
    return await new Promise<T>((resolve, reject) => {
      giveUp = () => reject(new DbError('closed', 'closed while connecting'));
      if (outer?.aborted) return giveUp();
      outer?.addEventListener('abort', giveUp);
      if (milliseconds) timer = setTimeout(() => reject(new Silence(milliseconds)), milliseconds);
      work(failure.signal).then(resolve, reject);
    });
  } catch (error) {
    failure.abort();
    throw error;
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener('abort', giveUp);
  }
}
