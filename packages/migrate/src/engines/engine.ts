import type { CallOptions, Conn, Pool, Queryable } from '@rowkit/core';

/** Lifts a pool's default timeout, which is meant for an application's queries. */
export const UNTIMED = { timeout: 0 } satisfies CallOptions;

/** The history's table, as the caller named it. */
export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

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
  /** Runs after a script that succeeded, inside its transaction if it has one. */
  finish?(db: Queryable): Promise<void>;
  /** Gives the session back the settings that it had, whether or not the script succeeded. */
  restore(): Promise<void>;
}

/** All that differs between engines. */
export interface Engine {
  /** The column type of an instant. */
  readonly timestampType: string;
  locate(db: Queryable, table: TableName): Promise<Location>;
  /** Takes the lock if nobody has it. It never waits for long. */
  tryLock(runner: Runner): Promise<Lock | undefined>;
  guard(conn: Conn, script: string): Promise<Guard>;
}
