import { quoteName } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';

/**
 * Has the files that a connection attaches sync their commits. They do not inherit `synchronous`,
 * and better-sqlite3's default for one in WAL mode leaves a commit to the next checkpoint.
 */
export class Attachments {
  readonly #database: Database.Database;
  /** Those that need nothing, while there may be others. */
  #settled: string[] | undefined;

  constructor(database: Database.Database) {
    this.#database = database;
  }

  /** Call it before each ATTACH. */
  expectNew(): void {
    this.#settled = this.#names().filter((name) => this.#settled?.includes(name) ?? true);
  }

  /** Call it before each statement. SQLite refuses the setting inside a transaction. */
  settle(): void {
    if (!this.#settled || this.#database.inTransaction) return;
    for (const name of this.#names()) {
      if (this.#settled.includes(name)) continue;
      this.#database.exec(`pragma ${quoteName(name)}.synchronous = full`);
    }
    this.#settled = undefined;
  }

  #names(): string[] {
    const all = this.#database.pragma('database_list') as { name: string }[];
    return all.map(({ name }) => name).filter((name) => name !== 'temp');
  }
}
