import type { Statements } from '../statements/statements.ts';
import type { Channel } from '../wire/channel.ts';
import type { Activity } from './activity.ts';
import type { PendingBegin } from './pending-begin.ts';

/** What a call uses of its session. */
export interface CallContext {
  readonly channel: Channel;
  readonly statements: Statements;
  readonly activity: Activity;
  readonly begin: PendingBegin;
}
