import type { Query } from '../sql/query.ts';
import type { Cell } from '../types/data-type.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { Session } from './session.ts';

/** Runs one statement without values, as a caller's would run, and gives its rows. */
export type RunSql = (session: Session, sql: string) => Promise<Cell[][]>;

/**
 * How what a borrower did to a session is undone, for `resetSession` and after a pool's script
 * fails. Where a driver has none, core replaces the connection.
 */
export interface SessionReset<S extends Session = Session> {
  /** Whether a statement may change a session. By default, unless its reading says `keeps`. */
  mayChange?(query: Query): boolean;
  /** Called just before a borrower's first such statement, which may be in a transaction. */
  save(session: S, run: RunSql): MaybePromise<SavedSession>;
}

/** A session from before its changes. Exactly one method is called, outside any transaction. */
export interface SavedSession {
  /**
   * Undoes the changes. Then the session is `restored` to what it was; or `cleared` to what a new
   * one is, and core runs `onConnect`; or `spoilt`, as also when this fails, and core replaces it.
   */
  restore(): Promise<'restored' | 'cleared' | 'spoilt'>;
  /** A script has succeeded, so its changes stay. With `wrote`, it wrote after making one. */
  keep?(wrote: boolean): Promise<void>;
}
