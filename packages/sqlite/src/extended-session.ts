import type { Session } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';

/** A session, with what the handles' extra methods need of it. */
export interface ExtendedSession extends Required<
  Omit<Session, 'batch' | 'check' | 'beginLater' | 'beginPending'>
> {
  readonly native: Database.Database;
  backup(path: string): Promise<void>;
}
