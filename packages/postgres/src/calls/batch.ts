import { DbError } from '@rowkit/core';
import { readingOf, type Cell, type Query, type Result } from '@rowkit/core/driver';
import { Collector } from '../read/collector.ts';
import { undoGuarded, writeGuard, writeGuardEnd } from '../statements/guard.ts';
import { ABOUT_STATEMENT } from '../statements/parser.ts';
import type { Statement } from '../statements/statement.ts';
import type { Statements } from '../statements/statements.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import { STATEMENT, writeDescribe, writeExecute } from '../wire/requests.ts';
import { changedRows, checkStart } from './outcome.ts';

interface Member {
  readonly query: Query;
  readonly statement: Statement;
  readonly cells: readonly Cell[];
  readonly rows: Collector;
}

/**
 * Runs cached statements under one Sync, which makes them one transaction. All are proved before
 * the first runs. If one is stale or not cached, nothing has run and this gives nothing.
 */
export async function runBatch(
  channel: Channel,
  statements: Statements,
  calls: readonly { readonly query: Query; readonly values: readonly unknown[] }[],
): Promise<Result[] | undefined> {
  const members: Member[] = [];
  for (const { query, values } of calls) {
    checkStart(channel, query);
    const member = memberFor(statements, query, values);
    if (!member) return undefined;
    members.push(member);
  }
  const tags: string[] = [];
  const exchange = new Exchange('sync', true, {
    add: (bytes, start, end) => members[tags.length]!.rows.add(bytes, start, end),
    complete: (tag) => tags.push(tag),
  });
  const guarded = channel.inTransaction;
  await channel.attempt(exchange, (out) => {
    if (guarded) writeGuard(out, exchange);
    for (const statement of new Set(members.map((member) => member.statement))) {
      statement.writeProofs(out, exchange);
      if (statement.columns.codecs.length === 0) continue;
      writeDescribe(out, STATEMENT, statement.name);
      exchange.skipDescription();
    }
    if (guarded) writeGuardEnd(out, exchange);
    let called = false;
    for (const { query, statement, cells } of members) {
      // A function that ran before it may have given its names another meaning.
      if (called) statement.proofs.forEach(({ name }) => writeDescribe(out, STATEMENT, name));
      statement.writeBind(out, '', cells, true);
      writeExecute(out, '', 0);
      statements.sent(query, statement);
      called ||= statement.calls;
    }
  });
  for (const { statement } of members) statements.answered(statement, exchange);

  if (!exchange.failed) {
    return members.map(({ statement, rows }, index) => {
      const { layout } = statement.columns;
      return { layout, batches: rows.take(), changed: changedRows(tags[index]!) };
    });
  }
  const { error, failure, described } = exchange;
  if (error && !failure && ABOUT_STATEMENT.test(error.code) && exchange.bound <= tags.length) {
    for (const { statement } of members) statements.evict(statement);
    if (described < 0 && guarded) await undoGuarded(channel);
    if (described < 0) return undefined;
  }
  // The error of a commit, as from a deferred constraint, is no one statement's.
  const index = error && tags.length < members.length ? tags.length : undefined;
  throw Object.assign(channel.errorOf(exchange), index === undefined ? {} : { index });
}

function memberFor(
  statements: Statements,
  query: Query,
  values: readonly unknown[],
): Member | undefined {
  const statement = statements.find(query, values);
  if (!statement?.confirmed || statement.alone) return undefined;
  if (readingOf(query).session === 'changes') return undefined;
  try {
    const cells = statement.parameters.encode(query, values);
    return { query, statement, cells, rows: new Collector(statement.columns) };
  } catch (error) {
    // The type that refused it may be out of date.
    if (error instanceof DbError && error.kind === 'bind') return undefined;
    throw error;
  }
}
