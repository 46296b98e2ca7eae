import type Database from 'better-sqlite3';

/** The number that SQLite raises with each change to the main file's schema, whoever makes it. */
export class SchemaVersion {
  /** A caller has the database itself, and may change the other schemas unseen. */
  exposed = false;
  readonly #database: Database.Database;
  #lookup: Database.Statement<[], number | bigint> | undefined;

  constructor(database: Database.Database) {
    this.#database = database;
  }

  /** Nothing if it cannot be read now. */
  read(): number | bigint | undefined {
    try {
      this.#lookup ??= this.#database.prepare<[], number>('pragma schema_version').pluck();
      return this.#lookup.get();
    } catch {
      return undefined;
    }
  }

  /** Whether the main file is the only one whose schema another process could change. */
  coversAll(): boolean {
    const attached = "select 1 from pragma_database_list where name not in ('main', 'temp')";
    return this.#database.prepare(attached).get() === undefined;
  }
}
