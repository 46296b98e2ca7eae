// What can be told of a statement from its text. Each test errs on the safe side.

import type { Query } from '@rowkit/core/driver';

const READING_VERBS = new Set(['select', 'values', 'table']);
const WRITING_CLAUSE = /\(\s*(?:insert|update|delete|merge)\s/i;
const CALL = /(?<![\w$])([\w$]*"|[a-z_][\w$]*)\s*\(/gi;
/** Words that stand before a parenthesis and have no effect. */
const HARMLESS = new Set(
  `select from join on using where and or not in any all exists as by values over filter when then
   else union lateral array row cast coalesce nullif greatest least count sum min max avg lower
   upper length now`.split(/\s+/),
);

/** Whether the server keeps a plan for it, so that it is worth a place in the cache. */
export function isPlanned({ verb, writesRows }: Query): boolean {
  return writesRows || READING_VERBS.has(verb) || verb === 'call';
}

/** Whether it names a table to write to, or is no query at all. */
export function writes({ verb, text }: Query): boolean {
  return !READING_VERBS.has(verb) || WRITING_CLAUSE.test(text);
}

/** Whether it neither writes, nor locks rows, nor calls a function that might. */
export function onlyReads(query: Query): boolean {
  if (writes(query) || /\b(?:into|for\s+(?:update|share|no|key))\b/i.test(query.text)) return false;
  for (const [, word] of query.text.matchAll(CALL)) {
    if (!HARMLESS.has(word!.toLowerCase())) return false;
  }
  return true;
}

/** Whether it is plainly a COPY whose data would pass through the client. */
export function copiesThroughClient({ verb, text }: Query): boolean {
  return verb === 'copy' && /\b(?:from|to)\s+std(?:in|out)\b(?![^(]*\)\s*to\b)/i.test(text);
}
