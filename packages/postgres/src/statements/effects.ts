import { readingOf, type Query } from '@rowkit/core/driver';

const PLANNED_VERBS = new Set(['select', 'values', 'table', 'call']);

/** Whether the server keeps a plan for it, so that it is worth a place in the cache. */
export function isPlanned({ verb, writesRows }: Query): boolean {
  return writesRows || PLANNED_VERBS.has(verb);
}

/** Whether it neither writes nor calls a function that might. */
export function onlyReads(query: Query): boolean {
  const reading = readingOf(query);
  return !reading.writes && !reading.calls;
}

/** Whether, outside a transaction, it may commit some of its work before it ends. */
export function commitsMidway(query: Query): boolean {
  const { verb } = query;
  return verb === 'call' || verb === 'do' || readingOf(query).words.includes('concurrently');
}

/** Whether markers stand in it, be they its own or those of what it defines. */
export function hasMarkers(query: Query): boolean {
  return query.markers.length > 0 || readingOf(query).markers.length > 0;
}
