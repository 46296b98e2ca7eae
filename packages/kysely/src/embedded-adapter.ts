import type { Pool } from '@rowkit/core';
import { DialectAdapterBase } from 'kysely';

/** For each pool, the end of the last migration run that asked for the lock. */
const lastRuns = new WeakMap<Pool, Promise<void>>();

/** An engine inside this process. It has no advisory lock, so a pool's migrators take turns here. */
export class EmbeddedAdapter extends DialectAdapterBase {
  readonly #pool: Pool;
  readonly #transactionalDdl: boolean;
  #unlock: (() => void) | undefined;

  constructor(pool: Pool, { transactionalDdl }: { transactionalDdl: boolean }) {
    super();
    this.#pool = pool;
    this.#transactionalDdl = transactionalDdl;
  }

  override get supportsReturning(): boolean {
    return true;
  }

  override get supportsTransactionalDdl(): boolean {
    return this.#transactionalDdl;
  }

  async acquireMigrationLock(): Promise<void> {
    const earlier = lastRuns.get(this.#pool);
    let unlock!: () => void;
    lastRuns.set(this.#pool, new Promise((resolve) => (unlock = resolve)));
    await earlier;
    this.#unlock = unlock;
  }

  releaseMigrationLock(): Promise<void> {
    this.#unlock?.();
    return Promise.resolve();
  }
}
