import { DbError, type CallOptions, type Queryable } from '@rowkit/core';
import type { ScriptPart } from '@rowkit/core/driver';
import { UNTIMED, type Guard, type Statement } from '../engines/engine.ts';
import { declaredEncoding, settingOf } from './settings.ts';

/** How {@link runParts} runs a script. */
export interface PartOptions {
  readonly guard: Guard;
  /** Whether the caller holds a transaction, of which the script's own become a part. */
  readonly inTransaction: boolean;
  readonly signal?: AbortSignal | undefined;
}

/** A statement that would end the caller's transaction, or that cannot be a part of it. */
export class BoundaryError extends DbError {}

type Parts = Iterator<ScriptPart, void> | AsyncIterator<ScriptPart, void>;

interface Copier {
  copyFrom(sql: string, data: AsyncIterable<string>, options: CallOptions): Promise<number>;
}

/** The words of a BEGIN or a COMMIT that asks for nothing special. */
const PLAIN_BOUNDARY = new Set(
  'begin start commit end transaction work deferred immediate exclusive'.split(' '),
);

const LONE_COMMIT = 'this COMMIT has no BEGIN';

/** Runs statements and loads COPY data, up to the first error. Its `line` is the script's. */
export async function runParts(db: Queryable, parts: Parts, options: PartOptions): Promise<void> {
  const { guard, inTransaction, signal } = options;
  const call = { ...UNTIMED, signal };
  let begin: Statement | undefined;
  let steppedOut: Statement | undefined;
  let restrict: ScriptPart | undefined;

  for (let next = await parts.next(); !next.done; next = await parts.next()) {
    const part = next.value;
    const { line } = part;
    if (part.kind === 'command') {
      // These two only keep psql from obeying other commands, which are all refused here.
      if (part.name === '\\restrict') restrict = part;
      else if (part.name === '\\unrestrict') restrict = undefined;
      else throw refuseCommand(part.name, line);
    }
    if (part.kind !== 'statement') continue;
    // The text has been decoded, and is sent as UTF-8 whatever it was.
    if (declaredEncoding(part) !== undefined) continue;
    if (
      inTransaction &&
      part.control &&
      part.control !== 'savepoint' &&
      part.control !== 'abandon'
    ) {
      checkBoundary(part);
      if (part.control === 'begin')
        begin = begin ? refuse(part, 'this BEGIN is inside another') : part;
      else if (begin) begin = undefined;
      else steppedOut = guard.mayStepOut && !steppedOut ? part : refuse(part, LONE_COMMIT);
      continue;
    }
    try {
      checkStrings(part);
      await guard.before?.(db, part);
      await (part.takesData ? copy(db, part, parts, call) : db.script(part.text, call));
    } catch (error) {
      throw error instanceof DbError ? placed(error, part) : error;
    }
  }
  if (restrict) {
    const message = 'the dump is cut short: this \\restrict has no \\unrestrict after it';
    throw new DbError('syntax', message, { line: restrict.line });
  }
  if (steppedOut && !begin) refuse(steppedOut, LONE_COMMIT);
  if (begin && !steppedOut) {
    throw new BoundaryError('syntax', 'this BEGIN has no COMMIT', { line: begin.line });
  }
}

/** Throws unless `statement` is a plain BEGIN or COMMIT. */
function checkBoundary(statement: Statement): void {
  if (statement.control === 'rollback') refuse(statement, 'this ROLLBACK would undo all of it');
  if (!statement.reading.words.every((word) => PLAIN_BOUNDARY.has(word))) {
    refuse(statement, `"${statement.text}" cannot be a part of one transaction`);
  }
}

function refuse({ line }: Statement, message: string): never {
  throw new BoundaryError('unsupported', message, { line });
}

function refuseCommand(name: string, line: number): DbError {
  const shell = name.startsWith('.') ? 'sqlite3' : 'psql';
  let message = `${name} is a command of ${shell}, and only SQL can be run`;
  if (name === '\\.') message = '\\. ends COPY data, but no COPY comes before it';
  if (/^\\c(onnect)?$/.test(name))
    message += '; dump one database, with pg_dump and without --create';
  return new DbError('unsupported', message, { line });
}

/** With this setting off the server would end a string elsewhere than the splitter did. */
function checkStrings(statement: Statement): void {
  if (!/^(off|false|no|0)$/.test(settingOf(statement, 'standard_conforming_strings') ?? '')) return;
  const message =
    'standard_conforming_strings must stay on; dump again with PGOPTIONS="-c standard_conforming_strings=on"';
  throw new DbError('unsupported', message);
}

async function copy(
  db: Queryable,
  statement: Statement,
  parts: Parts,
  call: CallOptions,
): Promise<void> {
  if (!('copyFrom' in db)) {
    throw new DbError(
      'unsupported',
      `COPY FROM STDIN loads into PostgreSQL only, not ${db.engine}`,
    );
  }
  let fault: { error: unknown } | undefined;
  async function* data(): AsyncGenerator<string, void> {
    try {
      for (let next = await parts.next(); next.value?.kind === 'data'; next = await parts.next()) {
        yield next.value.text;
      }
    } catch (error) {
      fault = { error };
      throw error;
    }
  }
  await (db as Copier).copyFrom(statement.text, data(), call).catch((error: unknown) => {
    throw fault ? fault.error : error;
  });
}

/** Gives an error the line of its statement, or that of the row at fault in COPY data. */
function placed(error: DbError, { text, line, takesData }: Statement): DbError {
  if (!takesData) return Object.assign(error, { line });
  const row = /^COPY .*?, \S+ (\d+)/m.exec(error.where ?? '')?.[1];
  if (row === undefined) return Object.assign(error, { line: error.line ?? line });
  return Object.assign(error, { line: line + text.split('\n').length - 1 + Number(row) });
}
