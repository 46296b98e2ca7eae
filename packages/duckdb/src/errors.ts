import { DbError, type ErrorKind } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';

// The bindings give nothing but a message, such as `Binder Error: …`, so all is read from that.
const TYPED_MESSAGE = /^([A-Za-z][A-Za-z ]*?) Error: /;
const APPENDER_MESSAGE = /^(?:Failed to (?:append|flush)[a-z ]*: |(?=Cannot append to))/;
const EXCERPT = /\n+LINE (\d+): (.*)\n( *)\^\s*$/;
const ADVICE = /\n+\s*(?=Did you mean|Candidate )/;
/** How the message starts when the checkpoint that follows a commit has failed. */
const STORED_ANYWAY = 'Transaction COMMIT succeeded';

type Pattern = readonly [RegExp, ErrorKind];

const CONSTRAINTS: readonly Pattern[] = [
  [
    /^(Failed to commit: )?(Duplicate key|PRIMARY KEY or UNIQUE|Data contains duplicates)/,
    'unique',
  ],
  [/^(Failed to commit: )?Violates foreign key/, 'foreign-key'],
  [/^NOT NULL constraint/, 'not-null'],
];
const FILES: readonly Pattern[] = [
  [/Could not set lock on file|being used by another process/, 'busy'],
  [/Permission denied|Read-only file system|Access is denied/, 'denied'],
  [/No space left|File too large|quota exceeded|not enough space/, 'other'],
];
const CONFLICT = /conflict|another transaction|different transaction|has been altered/i;
const NOT_FOUND =
  /^(Referenced (update )?(column|table)|No function matches|Could not find key|No catalog)|does not (exist|have a column)|not found/;

/** By DuckDB's error type: the first pattern that matches, else the kind at the end. */
const KINDS: Readonly<Record<string, readonly [...Pattern[], ErrorKind]>> = {
  Constraint: [...CONSTRAINTS, 'check'],
  TransactionContext: [
    ...CONSTRAINTS,
    ...FILES,
    [/^Current transaction is aborted/, 'rolled-back'],
    [/read-only mode/, 'denied'],
    [/^Cannot CHECKPOINT: there are other/, 'busy'],
    [CONFLICT, 'conflict'],
    'other',
  ],
  // The appender's errors have lost their type.
  Appender: [
    ...CONSTRAINTS,
    ...FILES,
    [/^CHECK constraint/, 'check'],
    [/read-only mode|readonly database/, 'denied'],
    [/^Current transaction is aborted/, 'rolled-back'],
    [/^(could not|failed to) (allocate|pin|offload)/i, 'limit'],
    [CONFLICT, 'conflict'],
    [/^(Could not convert|Overflow|Type .* out of range)/, 'data'],
    'other',
  ],
  Parser: [[/^Max expression depth/, 'limit'], 'syntax'],
  Syntax: ['syntax'],
  Binder: [[/^Max expression depth/, 'limit'], [NOT_FOUND, 'not-found'], 'syntax'],
  Catalog: [
    [/write-write conflict/, 'conflict'],
    [/^Could not drop the table because/, 'other'],
    [/^unrecognized configuration|is not in the catalog/, 'not-found'],
    [NOT_FOUND, 'not-found'],
    'syntax',
  ],
  'Parameter Not Allowed': ['syntax'],
  'Parameter Not Resolved': ['syntax'],
  'Mismatch Type': ['syntax'],
  'Invalid Input': [
    [/^Values were not provided/, 'bind'],
    [/^Cannot execute statement of type .* read-only mode|configuration has been locked/, 'denied'],
    [/^Cannot (change|enable) .* while database is running/, 'denied'],
    'data',
  ],
  Conversion: ['data'],
  'Out of Range': ['data'],
  'Divide by Zero': ['data'],
  Decimal: ['data'],
  Sequence: ['data'],
  Permission: ['denied'],
  IO: [...FILES, [/^No files found|No such file|database does not exist/, 'not-found'], 'other'],
  'Out of Memory': ['limit'],
  'Not implemented': [[/^Mixing named and positional/, 'bind'], 'unsupported'],
  INTERRUPT: ['cancelled'],
  Connection: ['connection'],
  FATAL: [...FILES, 'connection'],
};

function kindOf(code: string | undefined, message: string): ErrorKind {
  for (const rule of KINDS[code ?? ''] ?? []) {
    if (typeof rule === 'string') return rule;
    if (rule[0].test(message)) return rule[1];
  }
  return 'other';
}

/** Where the caret under DuckDB's excerpt of `sql` points, from 1. */
function positionIn(sql: string, [, line, shown = '', indent = '']: string[]): number | undefined {
  const caret = indent.length - `LINE ${line}: `.length;
  const cut = shown.startsWith('...') ? 3 : 0;
  // The caret is placed by display width, which equals the length only for ASCII.
  if (/[^ -~]/.test(shown.slice(0, caret))) return undefined;
  let start = 0;
  for (let number = 1; number < Number(line); number++) start = sql.indexOf('\n', start) + 1;
  const at = sql.indexOf(shown.slice(cut).replace(/\.\.\.$/, ''), start);
  return at < 0 ? undefined : at + caret - cut + 1;
}

type Names = Partial<Record<'table' | 'column' | 'constraint' | 'detail', string | undefined>>;

/** What a constraint's message names. The offending key moves to `detail`, as on PostgreSQL. */
function explainConstraint(kind: ErrorKind, message: string): [string, Names] {
  if (kind === 'not-null') {
    const [, table, column] = /failed: (.*?)\.(.*)$/s.exec(message) ?? [];
    return [message, { table, column }];
  }
  if (kind === 'check') {
    const [, table, constraint] = /on table (.*?) with expression (.*)$/s.exec(message) ?? [];
    return [message, { table, constraint }];
  }
  if (kind !== 'unique' && kind !== 'foreign-key') return [message, {}];
  const key = /(?:Duplicate|because) key "(.*?): (.*)"/s.exec(message);
  const column = key && !/, .+: /.test(key[2]!) ? key[1] : undefined;
  const rule = kind === 'foreign-key' ? 'a foreign key' : 'a primary key or unique';
  const subject = kind === 'foreign-key' ? 'the change' : 'a duplicate key';
  const place = column === undefined ? '' : ` on column "${column}"`;
  return [`${subject} violates ${rule} constraint${place}`, { column, detail: message }];
}

/** Turns what the bindings threw into a `DbError`. `sql` is the text that was sent. */
export function toDuckdbError(thrown: unknown, sql = ''): DbError {
  if (thrown instanceof DbError) return thrown;
  const whole = messageOf(thrown);
  const typed = TYPED_MESSAGE.exec(whole) ?? APPENDER_MESSAGE.exec(whole);
  const code = typed ? (typed[1] ?? 'Appender') : undefined;
  const excerpt = EXCERPT.exec(whole);
  const text = whole.slice(typed?.[0].length ?? 0, excerpt?.index);
  const advice = ADVICE.exec(text);
  const kind = kindOf(code, text.slice(0, advice?.index));
  const [message, names] = explainConstraint(kind, text.slice(0, advice?.index));
  return new DbError(kind, message, {
    ...names,
    code,
    outcomeUnknown: code === 'FATAL' && text.startsWith(STORED_ANYWAY) ? true : undefined,
    hint: advice ? text.slice(advice.index).trim() : undefined,
    position: excerpt ? positionIn(sql, excerpt) : undefined,
    cause: thrown,
  });
}

/** Whether DuckDB refuses all further work on the database until it is opened again. */
export function isFatal({ code, message }: DbError): boolean {
  return code === 'FATAL' || message.includes('database has been invalidated');
}
