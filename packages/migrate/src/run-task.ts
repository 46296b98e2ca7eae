import { DbError, type Conn, type Queryable } from '@rowkit/core';
import { dialectOf, messageOf, ScriptSplitter, type ScriptPart } from '@rowkit/core/driver';
import { TOOLS } from './adopt/tools.ts';
import { BoundaryError, runParts } from './dump/run-parts.ts';
import { UNTIMED, type Engine, type Guard } from './engines/engine.ts';
import { MigrationError } from './errors.ts';
import type { History } from './history.ts';
import { inTransaction } from './in-transaction.ts';
import { labelOf } from './migration.ts';
import type { Task } from './plan.ts';
import { NO_TRANSACTION, SEPARATOR } from './source/markers.ts';
import type { Script } from './source/script.ts';

/** How the engines refuse a statement such as VACUUM or CREATE INDEX CONCURRENTLY. */
const NEEDS_NO_TRANSACTION = /(inside|within) a transaction/i;
/** PostgreSQL's codes for those, for a procedure's COMMIT, and for an enum's value that is not yet committed. */
const NEEDS_NO_TRANSACTION_CODES = new Set<unknown>(['25001', '2D000', '55P04']);
/** A setting such as `lock_timeout`, which needs no transaction and stores nothing. */
const SESSION_SETTING = /^(reset|set(?! (local|transaction|constraints) )) /;
/** Text pasted from a web page has these. They look like spaces, and engines take them for letters. */
const FALSE_SPACE = /[\u00a0\u2000-\u200b\u202f\u3000\ufeff]/;

/** Runs a script and records it. Gives false if another runner turns out to have done so. */
export async function runTask(
  conn: Conn,
  engine: Engine,
  history: History,
  task: Task,
): Promise<boolean> {
  const guard = await engine.guard(conn, task.script.text);
  if (!task.script.transactional || onlyRunsBare(conn, engine, task.script)) {
    const script = { ...task.script, transactional: false };
    return runBare(conn, guard, history, { ...task, script });
  }

  const { step, direction, script } = task;
  let ran: boolean;
  try {
    ran = await conn.transaction(async (tx) => {
      // The row comes first: it waits for a killed runner's transaction that is still ending.
      const claim =
        direction === 'up' ? history.add(tx, step, 'applied') : history.remove(tx, step);
      if (!(await claim)) return false;
      await runScript(tx, guard, script);
      await guard.finish?.(tx);
      return true;
    }, UNTIMED);
  } catch (error) {
    await guard.restore().catch(() => {});
    throw explain(error, task);
  }
  await guard.restore();
  return ran;
}

/** Runs a script outside a transaction. Its row says so until the script is known to be complete. */
async function runBare(conn: Conn, guard: Guard, history: History, task: Task): Promise<boolean> {
  const { step, direction, script } = task;
  let dirty = false;
  try {
    dirty = await (direction === 'up'
      ? history.add(conn, step, 'applying')
      : history.mark(conn, step, 'reverting'));
    if (!dirty) throw new DbError('conflict', 'another runner started it at the same time');
    await runScript(conn, guard, script);
    if (await inTransaction(conn)) {
      throw new DbError('syntax', 'it has a BEGIN with no COMMIT, which was rolled back');
    }
    await guard.finish?.(conn);
    await guard.restore();
    await (direction === 'up' ? history.mark(conn, step, 'applied') : history.remove(conn, step));
    return true;
  } catch (error) {
    if (await inTransaction(conn).catch(() => false))
      await conn.script('rollback', UNTIMED).catch(() => {});
    await guard.restore().catch(() => {});
    const advice = '; it is now dirty: see what it left in the database, then run repair';
    throw failure(error, task, dirty ? advice : '');
  }
}

/**
 * Whether no transaction can hold any of the script's work. Prisma, golang-migrate and Flyway run
 * such a file with no marker. One with other work in it keeps the promise of all or nothing.
 */
function onlyRunsBare(db: Queryable, { outsideTransaction }: Engine, script: Script): boolean {
  let found = false;
  try {
    for (const part of partsOf(db, script)) {
      if (part.kind === 'comment') continue;
      const words = part.kind === 'statement' ? part.reading.words.join(' ') : '';
      if (outsideTransaction?.test(words)) found = true;
      else if (!SESSION_SETTING.test(words)) return false;
    }
  } catch (error) {
    // The run meets the same fault, and reports it.
    if (error instanceof DbError) return false;
    throw error;
  }
  return found;
}

function partsOf(db: Queryable, script: Script): Generator<ScriptPart, void> {
  const splitter = new ScriptSplitter(dialectOf(db), (comment) => SEPARATOR.test(comment));
  // Blank lines stand in for the other half, so that every line keeps its number.
  return splitter.end('\n'.repeat(script.linesBefore) + script.text);
}

async function runScript(db: Queryable, guard: Guard, script: Script): Promise<void> {
  await runParts(db, partsOf(db, script), { guard, inTransaction: script.transactional });
}

function explain(cause: unknown, task: Task): MigrationError {
  const optOut = `make "${NO_TRANSACTION}" its first line`;
  if (!(cause instanceof DbError)) return failure(cause, task);
  const { line, code } = cause;
  if (cause instanceof BoundaryError) {
    const { step, script } = task;
    const message = `migration ${labelOf(step)} already runs in a transaction, and ${cause.message}; remove its BEGIN, COMMIT and ROLLBACK, or ${optOut}`;
    const place = { version: step.version, file: script.file, line, cause };
    return new MigrationError('bad-file', message, place);
  }
  const needsNone =
    NEEDS_NO_TRANSACTION_CODES.has(code) || NEEDS_NO_TRANSACTION.test(cause.message);
  return failure(cause, task, needsNone ? `; ${optOut}` : '');
}

function failure(cause: unknown, { step, direction, script }: Task, advice = ''): MigrationError {
  const what = `${direction === 'up' ? '' : 'undoing '}migration ${labelOf(step)}`;
  return new MigrationError('failed', `${what} failed: ${diagnose(cause)}${advice}`, {
    version: step.version,
    file: script.file,
    line: cause instanceof DbError ? cause.line : undefined,
    cause,
  });
}

function diagnose(cause: unknown): string {
  const statement = cause instanceof DbError && cause.kind === 'syntax' ? cause.sql : undefined;
  const code = statement?.match(FALSE_SPACE)?.[0].charCodeAt(0).toString(16).toUpperCase();
  const note = code
    ? ` (the SQL holds U+${code.padStart(4, '0')}, which is not a plain space)`
    : '';
  return messageOf(cause) + note + missingHistory(cause);
}

function missingHistory(cause: unknown): string {
  if (!(cause instanceof DbError) || cause.kind !== 'not-found') return '';
  const words = new Set(cause.message.split(/\W+/));
  const owners = TOOLS.filter(({ table, baselineOnly }) => words.has(table) && !baselineOnly);
  if (owners.length === 0) return '';
  const tools = owners.map(({ name }) => name).join(' or ');
  return ` (${owners[0]?.table} is where ${tools} keeps its history, so only a database that was adopted from it has that table; for a new one, create the table in an earlier migration, or remove the statement)`;
}
