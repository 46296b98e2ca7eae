import {
  t,
  type CallOptions,
  type Conn,
  type Fragment,
  type Infer,
  type Pool,
  type Queryable,
} from '@rowkit/core';
import type { ScriptPart } from '@rowkit/core/driver';

/** Lifts a pool's default timeout, which is meant for an application's queries. */
export const UNTIMED = { timeout: 0 } satisfies CallOptions;

/** The history's table, as the caller named it. */
export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

/** Reads `name` or `schema.name`. */
export function tableNameOf(text: string): TableName {
  const [name = '', schema] = text.split('.').reverse();
  return { schema, name };
}

/** The shape of a {@link Relation}. */
export const Relation = { path: t.array(t.text), columns: t.array(t.text) };

/** A table or an index that exists: the parts of its full name, and a table's columns. */
export type Relation = Infer<typeof Relation>;

/** One statement of a script. */
export type Statement = Extract<ScriptPart, { kind: 'statement' }>;

/** The history's table, as the engine finds it. */
export interface Location {
  /** The parts of a name that no session setting can turn to another table. */
  readonly path: readonly string[];
  readonly exists: boolean;
}

/** The right to migrate. It ends with the process that holds it. */
export interface Lock {
  /** Fails if the lock has been lost. */
  confirm?(): Promise<void>;
  release(): Promise<void>;
}

/** The connection that migrations run on, and the pool that it came from, if any. */
export interface Runner {
  readonly conn: Conn;
  readonly pool: Pool | undefined;
  readonly table: TableName;
}

/** Surrounds one run of one script. */
export interface Guard {
  /**
   * Whether a COMMIT with no BEGIN is a part of the caller's transaction, if a BEGIN with no COMMIT
   * follows. A script for another runner leaves that runner's transaction so, and enters it again.
   */
  readonly mayStepOut?: boolean;
  /** Runs before each statement. */
  before?(db: Queryable, statement: Statement): Promise<void> | void;
  /** Runs after a script that succeeded, inside its transaction if it has one. */
  finish?(db: Queryable): Promise<void>;
  /** Gives the session back the settings that it had, whether or not the script succeeded. */
  restore(): Promise<void>;
}

/** All that differs between engines. */
export interface Engine {
  /** The column type of an instant. */
  readonly timestampType: string;
  /** Matches the leading words of a statement that is always refused inside a transaction. */
  readonly outsideTransaction?: RegExp;
  locate(db: Queryable, table: TableName): Promise<Location>;
  /** The tables and indexes with these names: in `schema`, or else where a statement would look. */
  find(db: Queryable, schema: string | undefined, names: readonly string[]): Promise<Relation[]>;
  /** What follows CREATE INDEX to name an index and the table at `path`. */
  indexOn(path: readonly string[], name: string): Fragment;
  /** Takes the lock if nobody has it. It never waits for long. */
  tryLock(runner: Runner): Promise<Lock | undefined>;
  /** With no `script` it is for a dump, which may hold anything. */
  guard(conn: Conn, script?: string): Promise<Guard>;
}
