import { DbError, sql, t, type Fragment, type Queryable } from '@rowkit/core';
import { UNTIMED, type Engine, type TableName } from './engines/engine.ts';
import { toVersion, type MigrationId } from './migration.ts';
import type { Step } from './source/steps.ts';

/** `applying` and `reverting` are seen only where a script runs outside a transaction. */
export type StoredState = 'applied' | 'applying' | 'reverting';

/** One row of the history. */
export interface Entry extends MigrationId {
  readonly checksum: string;
  /** A {@link StoredState}. Any other, as a later release might write, counts as dirty. */
  readonly state: string;
}

const StoredRow = { version: t.text, name: t.text, checksum: t.text, state: t.text };

/** The table of applied migrations, as it was when read. Its format must never change. */
export class History {
  readonly entries: readonly Entry[];
  /** The parts of the table's full name. */
  readonly path: readonly string[];
  readonly #table: Fragment;
  readonly #creation: Fragment | undefined;

  private constructor(entries: Entry[], path: readonly string[], creation?: Fragment) {
    this.entries = entries;
    this.path = path;
    this.#table = sql.name(...path);
    this.#creation = creation;
  }

  /** Reads the table, and writes nothing. One that does not exist yet is empty. */
  static async read(db: Queryable, engine: Engine, name: TableName): Promise<History> {
    const { path, exists } = await engine.locate(db, name);
    const table = sql.name(...path);
    if (!exists) {
      // The version is text because no integer type of SQLite or PostgreSQL reaches 2^64 − 1.
      const creation = sql`create table if not exists ${table} (
  version text not null primary key,
  name text not null,
  checksum text not null,
  state text not null,
  applied_at ${sql.raw(engine.timestampType)} not null
)`;
      return new History([], path, creation);
    }

    const foreign = (cause?: DbError): DbError => {
      const message = `${path.join('.')} is not a history of rowkit's; name another with the table option`;
      return new DbError('config', message, { engine: db.engine, cause });
    };
    const rows = await db
      .all(StoredRow, sql`select version, name, checksum, state from ${table}`, UNTIMED)
      .catch((error: DbError) => {
        throw error.kind === 'not-found' || error.kind === 'decode' ? foreign(error) : error;
      });
    const entries = rows.map((row) => {
      const version = toVersion(row.version);
      if (version === undefined || String(version) !== row.version) throw foreign();
      return { ...row, version };
    });
    return new History(entries, path);
  }

  /** Creates the table if it was missing. */
  async create(db: Queryable): Promise<void> {
    if (this.#creation) await db.script(this.#creation, UNTIMED);
  }

  /** Adds a row, and says whether there was none yet. */
  async add(db: Queryable, step: Step, state: StoredState): Promise<boolean> {
    const values = sql.list([String(step.version), step.name, step.checksum, state, new Date()]);
    const statement = sql`insert into ${this.#table} (version, name, checksum, state, applied_at)
      values (${values}) on conflict do nothing`;
    return (await db.exec(statement, UNTIMED)) > 0;
  }

  /** Changes a row's state, and says whether there was one. */
  async mark(db: Queryable, { version }: MigrationId, state: StoredState): Promise<boolean> {
    const statement = sql`update ${this.#table} set state = ${state} where version = ${String(version)}`;
    return (await db.exec(statement, UNTIMED)) > 0;
  }

  /** Records `step`, as it now is, as applied. */
  async accept(db: Queryable, step: Step): Promise<void> {
    const statement = sql`update ${this.#table}
      set name = ${step.name}, checksum = ${step.checksum}, state = 'applied'
      where version = ${String(step.version)}`;
    if ((await db.exec(statement, UNTIMED)) === 0) await this.add(db, step, 'applied');
  }

  /** Removes a row, and says whether there was one. */
  async remove(db: Queryable, { version }: MigrationId): Promise<boolean> {
    const statement = sql`delete from ${this.#table} where version = ${String(version)}`;
    return (await db.exec(statement, UNTIMED)) > 0;
  }
}
