import type Database from 'better-sqlite3';
import type { Target } from './target.ts';

type Lookup = Database.Statement<[], bigint>;

/**
 * Tells the rowid that one INSERT statement gave its last row. SQLite's own value is that of
 * whichever statement last inserted any, and an upsert may have only updated.
 */
export class InsertedRowid {
  readonly #last: Lookup;
  /** For an upsert: whether its table has a row with the last rowid. */
  readonly #isTaken: Lookup | undefined;
  #before: bigint | undefined;
  #wasTaken = false;

  constructor(database: Database.Database, { name }: Target, upserts: boolean) {
    const lookup = (text: string): Lookup =>
      database.prepare<[], bigint>(text).pluck().safeIntegers();
    this.#last = lookup('select last_insert_rowid()');
    if (upserts)
      this.#isTaken = lookup(`select 1 from ${name} where _rowid_ = last_insert_rowid()`);
  }

  /** Call it before the statement runs. */
  watch(): void {
    if (this.#isTaken === undefined) return;
    this.#before = this.#last.get();
    this.#wasTaken = this.#isTaken.get() !== undefined;
  }

  /** Call it after the statement has changed a row. It never throws: the write has happened. */
  read(): number | bigint | undefined {
    try {
      const rowid = this.#last.get()!;
      // The new row may have got the same rowid as the last one did in another table.
      if (rowid === this.#before && (this.#wasTaken || !this.#isTaken!.get())) return undefined;
      return Number.isSafeInteger(Number(rowid)) ? Number(rowid) : rowid;
    } catch {
      return undefined;
    }
  }
}
