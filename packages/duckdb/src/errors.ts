import { DbError, type ErrorKind } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import { errorKind } from './error-kind.ts';

// The bindings give nothing but a message, such as `Binder Error: …`, so all is read from that.
const TYPED_MESSAGE = /^([A-Za-z][A-Za-z ]*?) Error: /;
const APPENDER_MESSAGE = /^(?:Failed to (?:append|flush)[a-z ]*: |(?=Cannot append to))/;
const JSON_MESSAGE = '{"exception_type":';
const EXCERPT = /\n+LINE (\d+): (.*)\n( *)\^\s*$/;
const ADVICE = /\n+\s*(?=Did you mean|Candidate )/;
/** The types of error that are about names, and so may end with advice. */
const ADVISING = ['Binder', 'Catalog', 'Parser', 'IO', 'Invalid Input'];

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

interface Parts {
  readonly code: string | undefined;
  readonly text: string;
  readonly position: number | undefined;
}

function partsOf(whole: string, sql: string): Parts {
  const typed = TYPED_MESSAGE.exec(whole) ?? APPENDER_MESSAGE.exec(whole);
  const rest = whole.slice(typed?.[0].length ?? 0);
  // Only the parser and the appender put words of their own before the JSON.
  const mayBeJson = typed?.[1] === undefined || typed[1] === 'Parser';
  const json = mayBeJson && rest.startsWith(JSON_MESSAGE) ? jsonParts(rest, sql) : undefined;
  if (json) return json;
  const excerpt = EXCERPT.exec(rest);
  return {
    code: typed ? (typed[1] ?? 'Appender') : undefined,
    text: rest.slice(0, excerpt?.index),
    position: excerpt ? positionIn(sql, excerpt) : undefined,
  };
}

/** The form that the setting `errors_as_json` asks for. Its position counts bytes. */
function jsonParts(json: string, sql: string): Parts | undefined {
  try {
    const fields = JSON.parse(json) as Record<string, string | undefined>;
    const bytes = Number(fields['position']);
    const before = bytes < Buffer.byteLength(sql) ? Buffer.from(sql).subarray(0, bytes) : undefined;
    const position = before && before.toString().length + 1;
    return { code: fields['exception_type'], text: fields['exception_message'] ?? json, position };
  } catch {
    return undefined;
  }
}

/** Turns what the bindings threw into a `DbError`. `sql` is the text that was sent. */
export function toDuckdbError(thrown: unknown, sql = ''): DbError {
  if (thrown instanceof DbError) return thrown;
  const { code, text, position } = partsOf(messageOf(thrown), sql);
  const advice = ADVISING.includes(code ?? '') ? ADVICE.exec(text) : null;
  const kind = errorKind(code, text);
  const [message, names] = explainConstraint(kind, text.slice(0, advice?.index));
  // A fatal error can come in the middle of a commit, unless it only reports an earlier one.
  const midway = code === 'FATAL' && !text.startsWith('Failed: database has been invalidated');
  return new DbError(kind, message, {
    ...names,
    code,
    outcomeUnknown: midway || isStoredAnyway({ code, message }) ? true : undefined,
    hint: advice ? text.slice(advice.index).trim() : undefined,
    position,
    cause: thrown,
  });
}

/** Whether the error is of a type after which DuckDB may refuse all work on the database. */
export function mayBeFatal({ code }: DbError): boolean {
  return ['FATAL', 'INTERNAL', 'IO', 'TransactionContext', 'Appender'].includes(code ?? '');
}

/** Whether a commit was stored, and only the checkpoint after it failed. */
export function isStoredAnyway({
  code,
  message,
}: {
  code?: string | undefined;
  message: string;
}): boolean {
  // For an attached database the failure is not fatal.
  return (code === 'FATAL' || code === 'IO') && message.startsWith('Transaction COMMIT succeeded');
}

/** Whether a text could not be prepared since DuckDB runs it as several statements. */
export function isSeveralStatements({ code, message }: DbError): boolean {
  return code === 'Invalid Input' && message.startsWith('Cannot prepare multiple statements');
}

/** Whether a setting was refused for the database since only a connection can have it. */
export function isLocalSetting({ code, message }: DbError): boolean {
  return code === 'Catalog' && /^option "\w+" cannot be set globally/.test(message);
}
