import { readingOf, type Query } from '@rowkit/core/driver';

const READS = new Set('select from values table with pivot unpivot summarize'.split(' '));
const HARMLESS = new Set('describe show copy truncate checkpoint'.split(' '));

/** Whether the statement is a query that only reads. */
export function onlyReads({ verb }: Query): boolean {
  return READS.has(verb);
}

/** Whether the statement may change what other statements mean, as DDL, SET and USE do. */
export function mayChangeSchema(query: Query): boolean {
  return !(query.writesRows || onlyReads(query) || query.control || HARMLESS.has(query.verb));
}

/** Whether the statement may run for long, and does the same inside a transaction. */
export function isWork(query: Query): boolean {
  return query.writesRows || onlyReads(query) || query.verb === 'create' || query.verb === 'copy';
}

/** Whether the count that DuckDB reports is of rows inserted, updated or deleted. */
export function countsChanges(query: Query): boolean {
  if (query.verb === 'copy') return readingOf(query).copy?.direction === 'from';
  return query.writesRows || query.verb === 'execute';
}
