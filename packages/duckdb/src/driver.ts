import { DbError } from '@rowkit/core';
import { fileOf, type ConnectContext, type Driver, type Extras } from '@rowkit/core/driver';
import { realPath } from './database/real-path.ts';
import { settingsOf } from './database/settings.ts';
import { SharedDatabase } from './database/shared-database.ts';
import { dialect } from './dialect.ts';
import { toDuckdbError } from './errors.ts';
import type { DatabaseOptions } from './options.ts';
import { Link } from './session/link.ts';
import { DuckdbSession } from './session/session.ts';

/** One DuckDB database, as one pool or one lone connection reaches it. */
export class DuckdbDriver implements Driver<DuckdbSession> {
  readonly engine = 'duckdb';
  readonly dialect = dialect;
  readonly defaultSize = 5;
  readonly single = false;
  readonly remote = false;
  readonly pipelines = false;
  readonly shares = false;
  readonly extras: Extras<DuckdbSession> = { native: (session) => session.native };
  readonly #database: SharedDatabase;
  #closing: Promise<void> | undefined;

  constructor(target: unknown, options: DatabaseOptions | undefined) {
    const file = fileOf(target, 'duckdb', ['duckdb']);
    this.#database = SharedDatabase.join(file && realPath(file), settingsOf(options));
  }

  async connect({ statementCache, onBroken }: ConnectContext): Promise<DuckdbSession> {
    if (this.#closing) throw new DbError('closed', 'the database has been closed');
    const database = this.#database;
    database.users++;
    try {
      const instance = await database.instance();
      const link = new Link(await instance.connect(), instance);
      const session = new DuckdbSession(link, statementCache, () => {
        instance.tenants.delete(tenant);
        return database.leave();
      });
      const tenant = { close: () => session.close(), onBroken };
      instance.tenants.add(tenant);
      return session;
    } catch (error) {
      await database.leave();
      throw toDuckdbError(error);
    }
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#database.leave());
  }
}
