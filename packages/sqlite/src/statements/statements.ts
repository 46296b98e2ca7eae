import { StatementCache, type Query } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { SchemaVersion } from './schema-version.ts';
import { Statement } from './statement.ts';
import { findTarget, type Target } from './target.ts';

const SCHEMA_VERBS = new Set(['create', 'drop', 'alter', 'attach', 'detach']);

let schemaChanges = 0;

/** Has every connection of this thread compile its statements again. */
export function noteSchemaChange(): void {
  schemaChanges++;
}

/** How many were noted on this thread. */
export function schemaChangeCount(): number {
  return schemaChanges;
}

/**
 * The compiled statements of one connection. SQLite itself keeps a statement true to the schema,
 * but not what was learned about it here, so they are dropped when the schema may have changed.
 */
export class Statements {
  readonly schemaVersion: SchemaVersion;
  readonly #database: Database.Database;
  readonly #cache: StatementCache<Statement>;
  /** Those that begin and end transactions, which are few and run often. */
  readonly #controls = new StatementCache<Statement>(8);
  readonly #targets = new StatementCache<Target>(64);
  #seenChanges = schemaChanges;
  /** The open transaction has changed the schema. */
  #altered = false;
  /** The open transaction sees a schema that its end may replace. */
  #provisional = false;
  #version: unknown;

  constructor(database: Database.Database, capacity: number) {
    this.#database = database;
    this.schemaVersion = new SchemaVersion(database);
    this.#cache = new StatementCache(capacity);
  }

  /** The statement for `query`, which is about to run. One of a script is not cached. */
  get(query: Query, inTransaction: boolean, inScript: boolean): Statement {
    // A commit shows the change to other connections, and a rollback undoes it here.
    if (this.#altered && (query.control || !inTransaction)) noteSchemaChange();
    this.#altered &&= inTransaction;
    if (this.#seenChanges !== schemaChanges || (this.#provisional && !inTransaction)) {
      this.#clear(inTransaction);
    }
    const cache = query.control ? this.#controls : inScript ? undefined : this.#cache;
    let statement = cache?.get(query.text);
    if (statement !== undefined) return statement;
    statement = new Statement(
      this.#database,
      this.schemaVersion,
      query,
      inScript ? undefined : this.#target,
    );
    if (SCHEMA_VERBS.has(query.verb)) {
      noteSchemaChange();
      this.#altered = inTransaction;
    } else if (query.verb !== 'pragma' && query.verb !== 'explain') {
      // Those two do their work as they are compiled.
      cache?.set(query.text, statement);
    }
    return statement;
  }

  /** Drops the statements if another process has changed the schema. Never throws. */
  verify(inTransaction: boolean): void {
    const version = this.schemaVersion.read();
    if (version === undefined || version !== this.#version) this.#clear(inTransaction);
    this.#version = version;
  }

  #clear(inTransaction: boolean): void {
    this.#cache.clear();
    this.#targets.clear();
    this.#seenChanges = schemaChanges;
    this.#provisional = inTransaction;
  }

  readonly #target = (name: string): Target => {
    let target = this.#targets.get(name);
    if (!target) this.#targets.set(name, (target = findTarget(this.#database, name)));
    return target;
  };
}
