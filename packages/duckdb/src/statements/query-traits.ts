import type { Query } from '@rowkit/core/driver';

const READS = new Set('select from values table with pivot unpivot summarize'.split(' '));
const HARMLESS = new Set('describe show copy truncate checkpoint'.split(' '));
/** Strings, quoted names and comments, in their usual forms. */
const QUOTED = /'[^']*'?|"[^"]*"?|--.*|\/\*[^]*?(?:\*\/|$)/g;

/** Whether the statement is a query that only reads. */
export function onlyReads({ verb }: Query): boolean {
  return READS.has(verb);
}

/** Whether the statement's plan may be kept for another run. */
export function isReusable(query: Query): boolean {
  // These functions are answered while the statement is planned, and never again.
  const planned = /\b(glob|getvariable|current_setting|getenv)\s*\(/i;
  return (query.writesRows || onlyReads(query)) && !planned.test(query.text);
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
export function countsChanges({ verb, text, writesRows }: Query): boolean {
  if (verb !== 'copy') return writesRows || verb === 'execute';
  // The first bare FROM or TO tells the direction; `COPY (SELECT … FROM …) TO` has its own.
  const bare = text.replace(QUOTED, ' ');
  return !/^\s*copy\s*\(/i.test(bare) && /\b(from|to)\b/i.exec(bare)?.[1]?.toLowerCase() === 'from';
}

/** Whether DuckDB may see markers in the statement. Those in a PREPARE are not its own. */
export function mayHaveMarkers({ verb, text }: Query): boolean {
  return verb !== 'prepare' && /[$?]/.test(text) && /[$?]/.test(text.replace(QUOTED, ' '));
}

/** The numbers of the markers whose values are only compared, and so neither stored nor cast. */
export function comparedMarkers(query: Query): Set<number> {
  const marker = /(?:([<>]=?|!?=|\bbetween|\band)\s*)?\$(\d+)(\s*::)?/gi;
  const compared = new Set<number>();
  const others = new Set<number>();
  for (const [, before, number, cast] of query.text.replace(QUOTED, ' ').matchAll(marker)) {
    // In a statement that writes, `=` may assign.
    const compares = before !== undefined && (before !== '=' || onlyReads(query)) && !cast;
    (compares ? compared : others).add(Number(number));
  }
  return new Set([...compared].filter((number) => !others.has(number)));
}
