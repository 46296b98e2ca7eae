import { DbError } from '@rowkit/core';
import { readingOf, type Query } from '@rowkit/core/driver';
import { cancelledError, copyRefused } from '../errors.ts';
import { commitsMidway, isPlanned } from '../statements/effects.ts';
import type { Statement } from '../statements/statement.ts';
import type { Statements } from '../statements/statements.ts';
import { damaged } from '../wire/bytes.ts';
import type { Channel } from '../wire/channel.ts';
import type { Exchange } from '../wire/exchange.ts';

/** Throws if a statement must not be started. */
export function checkStart(channel: Channel, query: Query): void {
  if (channel.cancelling) throw cancelledError();
  if (query.verb === 'copy' && readingOf(query).copy?.client) throw copyRefused();
}

/** Takes in how a caller's statement ended, and throws unless it succeeded. */
export function checkOutcome(
  channel: Channel,
  statements: Statements,
  query: Query,
  exchange: Exchange,
): void {
  const inScript = exchange.ending === 'query';
  if (inScript || !isPlanned(query)) statements.ranCommand(query, exchange.tag);
  if (exchange.failed) {
    const error = channel.errorOf(exchange);
    // Only an error in the text itself has a position.
    const started = inScript ? error.position === undefined : exchange.bound > 0;
    const unknown = started && !channel.inTransaction && commitsMidway(query);
    throw unknown ? Object.assign(error, { outcomeUnknown: true }) : error;
  }
  if (exchange.completed <= 0) throw channel.abandon(damaged('a statement has no end'));
  if (exchange.tag === 'ROLLBACK' && query.verb !== 'rollback' && query.verb !== 'abort') {
    const message = 'the transaction is rolled back, not committed, after an earlier error';
    throw new DbError('rolled-back', message);
  }
}

/** The error for rows that cannot be had, of a statement that has run and must not run again. */
export function afterCommit(channel: Channel, statement: Statement, error: unknown): unknown {
  if (!(error instanceof DbError)) return error;
  const stored = !statement.onlyReads && !channel.inTransaction;
  return stored || error.kind === 'connection'
    ? Object.assign(error, { outcomeUnknown: true })
    : error;
}

/** The rows inserted, updated or deleted, from a tag such as `INSERT 0 2`. */
export function changedRows(tag: string): number {
  if (tag.startsWith('SELECT') || !/^(?:INSERT|UPDATE|DELETE|MERGE) /.test(tag)) return 0;
  return Number(tag.slice(tag.lastIndexOf(' ') + 1));
}
