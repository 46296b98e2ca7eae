import { DbError } from '@rowkit/core';
import type { Query } from '@rowkit/core/driver';
import { cancelledError, copyRefused } from '../errors.ts';
import { copiesThroughClient, isPlanned } from '../statements/effects.ts';
import type { Statements } from '../statements/statements.ts';
import { damaged } from '../wire/bytes.ts';
import type { Channel } from '../wire/channel.ts';
import type { Exchange } from '../wire/exchange.ts';

/** Throws if a statement must not be started. */
export function checkStart(channel: Channel, query: Query): void {
  if (channel.cancelling) throw cancelledError();
  if (copiesThroughClient(query)) throw copyRefused();
}

/** Takes in how a caller's statement ended, and throws unless it succeeded. */
export function checkOutcome(
  channel: Channel,
  statements: Statements,
  query: Query,
  exchange: Exchange,
): void {
  if (!isPlanned(query)) statements.ranCommand(exchange.tag);
  if (exchange.failed) throw channel.errorOf(exchange);
  if (exchange.completed === 0) throw channel.abandon(damaged('a statement has no end'));
  if (exchange.tag === 'ROLLBACK' && query.verb !== 'rollback' && query.verb !== 'abort') {
    const message = 'the transaction is rolled back, not committed, after an earlier error';
    throw new DbError('rolled-back', message);
  }
}

/** The rows inserted, updated or deleted, from a tag such as `INSERT 0 2`. */
export function changedRows(tag: string): number {
  if (tag.startsWith('SELECT') || !/^(?:INSERT|UPDATE|DELETE|MERGE) /.test(tag)) return 0;
  return Number(tag.slice(tag.lastIndexOf(' ') + 1));
}
