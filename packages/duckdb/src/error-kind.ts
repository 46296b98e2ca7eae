import type { ErrorKind } from '@rowkit/core';

// An error's type and the start of its message are DuckDB's own words. What follows may quote a
// value, so every pattern is anchored.
type Pattern = readonly [RegExp, ErrorKind];

const CONSTRAINTS: readonly Pattern[] = [
  [/^(Duplicate key|PRIMARY KEY or UNIQUE|Data contains duplicates)/, 'unique'],
  [/^Violates foreign key/, 'foreign-key'],
  [/^NOT NULL constraint/, 'not-null'],
];
/** The system's reason ends the message, after the path. */
const FILES: readonly Pattern[] = [
  [/^Could not set lock on file/, 'busy'],
  [/^Cannot open file .*": The process cannot access the file[^"]*$/s, 'busy'],
  [/^(Cannot|Could not|Failed to) .*": (Permission denied|Read-only file system)$/s, 'denied'],
  [/^Cannot open file .*": Access is denied\.\s*$/s, 'denied'],
];
const TRANSACTIONS: readonly Pattern[] = [
  [/^Current transaction is aborted/, 'rolled-back'],
  [/^Cannot (write to database|append to a readonly|execute statement of type)/, 'denied'],
  [/^(Conflict on|Transaction conflict|Catalog write-write conflict)/, 'conflict'],
  [/^(Attempting to modify table|Could not commit (creation|DROP) of)/, 'conflict'],
];
const NOT_FOUND: readonly Pattern[] = [
  /^(Referenced (update )?(column|table)|No function matches|Could not find key|No catalog)/,
  /^(SET \w+: No catalog|Failed to (detach|rename) database|unrecognized configuration)/,
  /^[A-Z][A-Za-z ]* with name (?!.*already exists!?$).* (does not exist|is not in the catalog)/,
  /^(Failed to create foreign key: referenced table|Table|table|View|Values list) ".*" does not have a column/,
  /^(Binding with name|Column|column|Sub-field|Catalog|Database|Prepared statement|Secret \w+) .* (does not (exist|have a column)|not found)/,
].map((pattern) => [pattern, 'not-found']);

/** By DuckDB's error type: the first pattern that matches, else the kind at the end. */
const KINDS: Readonly<Record<string, readonly [...Pattern[], ErrorKind]>> = {
  Constraint: [...CONSTRAINTS, 'check'],
  TransactionContext: [
    ...CONSTRAINTS,
    ...FILES,
    ...TRANSACTIONS,
    [/^Cannot CHECKPOINT: there are other/, 'busy'],
    'other',
  ],
  // The appender's errors have lost their type.
  Appender: [
    ...CONSTRAINTS,
    [/^(CHECK constraint|Incorrect value for generated column)/, 'check'],
    [/^(Could not (convert|cast|parse)|Overflow|Type \w+ with value)/, 'data'],
    ...FILES,
    ...TRANSACTIONS,
    [/^(could not|failed to) (allocate|pin|offload)/i, 'limit'],
    'other',
  ],
  Parser: [[/^Max expression depth/, 'limit'], 'syntax'],
  Syntax: ['syntax'],
  Binder: [[/^Max expression depth/, 'limit'], ...NOT_FOUND, 'syntax'],
  Catalog: [
    ...TRANSACTIONS,
    [/^Could not drop the table because/, 'other'],
    ...NOT_FOUND,
    'syntax',
  ],
  'Parameter Not Allowed': ['syntax'],
  'Parameter Not Resolved': ['syntax'],
  'Mismatch Type': ['syntax'],
  'Invalid Input': [
    [/^Values were not provided/, 'bind'],
    [/^Cannot (execute statement of type|change configuration option)/, 'denied'],
    [/^Cannot (change|enable) [\w ]+ while database is running/, 'denied'],
    'data',
  ],
  Conversion: ['data'],
  'Out of Range': ['data'],
  'Divide by Zero': ['data'],
  Decimal: ['data'],
  Sequence: ['data'],
  Permission: ['denied'],
  IO: [
    ...FILES,
    [/^No files found/, 'not-found'],
    [/^(Cannot|Could not|Failed to) .*: No such file or directory$/s, 'not-found'],
    [/^Cannot open database .*: database does not exist$/s, 'not-found'],
    'other',
  ],
  'Out of Memory': ['limit'],
  'Not implemented': [[/^Mixing named and positional/, 'bind'], 'unsupported'],
  INTERRUPT: ['cancelled'],
  Connection: ['connection'],
  FATAL: [
    [/: (No space left on device|File too large|Disk quota exceeded)"?$/, 'other'],
    'connection',
  ],
};

/** The kind of an error of DuckDB's type `code`, whose message is `text`. */
export function errorKind(code: string | undefined, text: string): ErrorKind {
  const message = text.replace(/^Failed to commit: /, '');
  for (const rule of KINDS[code ?? ''] ?? []) {
    if (typeof rule === 'string') return rule;
    if (rule[0].test(message)) return rule[1];
  }
  return 'other';
}
