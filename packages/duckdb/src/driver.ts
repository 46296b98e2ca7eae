import { DbError } from '@rowkit/core';
import {
  fileOf,
  type ConnectContext,
  type Driver,
  type Extras,
  type SessionReset,
} from '@rowkit/core/driver';
import { realPath } from './connect/real-path.ts';
import { settingsOf } from './connect/settings.ts';
import { SharedDatabase } from './connect/shared-database.ts';
import { dialect } from './dialect.ts';
import { toDuckdbError } from './errors.ts';
import type { DatabaseOptions } from './options.ts';
import { NativeConnection } from './connect/native-connection.ts';
import { sessionReset } from './reset.ts';
import { DuckdbSession } from './session.ts';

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
  readonly reset: SessionReset;
  readonly #database: SharedDatabase;
  #closing: Promise<void> | undefined;

  constructor(target: unknown, options: DatabaseOptions | undefined) {
    const file = fileOf(target, 'duckdb', ['duckdb']);
    this.#database = SharedDatabase.join(file && realPath(file), settingsOf(options));
    const aside = { statementCache: 0, onBroken: () => {} };
    this.reset = sessionReset(() => this.connect(aside), this.#database.settings);
  }

  async connect({
    statementCache,
    onBroken,
  }: Pick<ConnectContext, 'statementCache' | 'onBroken'>): Promise<DuckdbSession> {
    if (this.#closing) throw new DbError('closed', 'the database has been closed');
    const database = this.#database;
    database.users++;
    try {
      const instance = await database.instance();
      const connection = new NativeConnection(await instance.connect(), instance);
      const session = new DuckdbSession(connection, statementCache, () => {
        instance.sessions.delete(entry);
        return database.leave();
      });
      const entry = { close: () => session.close(), onBroken };
      instance.sessions.add(entry);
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
