import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { DbError, type Conn, type Pool } from '@rowkit/core';
import { dialectOf, messageOf } from '@rowkit/core/driver';
import { openFile, readBytes, type Chunks } from './dump/read-bytes.ts';
import { readParts } from './dump/read-parts.ts';
import { BoundaryError, runParts } from './dump/run-parts.ts';
import { untilAborted } from './dump/until-aborted.ts';
import { UNTIMED } from './engines/engine.ts';
import { engineNameOf, ENGINES } from './engines/engines.ts';
import { MigrationError, unreadable } from './errors.ts';
import { checkOptions, restoreRules } from './options.ts';
import { withOwnConnection } from './own-connection.ts';

/** The path or file URL of a dump, or its content: a stream, or any iterable of bytes or strings. */
export type DumpSource = string | URL | Uint8Array | Chunks;

/** How far a restore has got. */
export interface RestoreProgress {
  /** The bytes read from the source, before any unpacking. */
  readonly bytes: number;
  /** The size of the file, where that is known. */
  readonly totalBytes: number | undefined;
}

/** Options of `restore`. */
export interface RestoreOptions {
  /** Stops the restore, which then stores nothing. */
  signal?: AbortSignal | undefined;
  /** Called after each chunk is read. */
  onProgress?: ((progress: RestoreProgress) => void) | undefined;
}

/**
 * Loads a plain `pg_dump` or a `sqlite3 .dump`, which may be gzipped. It stores all of it or none.
 *
 * @example
 * await restore(db, 'backup.sql.gz');
 */
export async function restore(
  db: Pool | Conn,
  source: DumpSource,
  options: RestoreOptions = {},
): Promise<{ bytes: number }> {
  const engine = ENGINES[engineNameOf(db, 'restore')];
  checkOptions(options, restoreRules);
  const { signal, onProgress } = options;
  const path = source instanceof URL ? fileURLToPath(source) : source;
  const file = typeof path === 'string' ? path : undefined;
  const { chunks, size } =
    typeof path === 'string'
      ? await openFile(path).catch(unreadable('dump', { file }))
      : { chunks: chunksOf(path), size: undefined };

  let bytes = 0;
  try {
    const peeked = await readBytes(untilAborted(chunks, signal), (length) => {
      bytes += length;
      onProgress?.({ bytes, totalBytes: size });
    });
    const parts = readParts(peeked, dialectOf(db));
    await withOwnConnection(db, async (conn) => {
      const guard = await engine.guard(conn);
      try {
        await conn.transaction(
          async (tx) => {
            await runParts(tx, parts, { guard, inTransaction: true, signal });
            await guard.finish?.(tx);
          },
          { ...UNTIMED, signal },
        );
      } finally {
        // This fails only on a lost connection, and must not hide the outcome.
        await guard.restore().catch(() => {});
      }
    }).finally(() => void parts.return().catch(() => {}));
    return { bytes };
  } catch (error) {
    throw explain(error, file);
  } finally {
    if (chunks instanceof Readable) chunks.destroy();
  }
}

function chunksOf(source: Uint8Array | Chunks): Chunks {
  if (source instanceof Uint8Array) return [source];
  if (Symbol.asyncIterator in Object(source) || Symbol.iterator in Object(source)) return source;
  throw new DbError('config', 'restore takes the path of a dump, or a stream of it');
}

function explain(cause: unknown, file: string | undefined): MigrationError {
  const { line, code, outcomeUnknown }: Partial<DbError> = cause instanceof DbError ? cause : {};
  let advice = '';
  if (cause instanceof BoundaryError) advice = ', so the dump may be cut short or incomplete';
  else if (code === '25001')
    advice =
      '; a dump that makes a database and uses \\connect needs psql, so dump without --create';
  const outcome = outcomeUnknown
    ? 'the restore may or may not have been committed'
    : 'nothing was restored';
  return new MigrationError('failed', `${outcome}: ${messageOf(cause)}${advice}`, {
    file,
    line,
    cause,
    kind: cause instanceof DbError ? undefined : 'other',
  });
}
