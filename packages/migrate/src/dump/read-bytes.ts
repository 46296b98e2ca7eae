import { open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';

/** A dump's content in chunks, as from a stream. */
export type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** Bytes whose start has been read ahead, to tell what they are. */
export interface Peeked {
  readonly head: Buffer;
  /** All of the bytes, the head included. */
  readonly bytes: AsyncIterable<Buffer>;
}

const CHUNK_BYTES = 64 * 1024;
/** Enough for the settings at the top of a pg_dump. */
const HEAD_BYTES = 4096;
const UNPACK = 'unpack it first, or use gzip';
const CONVERT = 'load it with pg_restore, or make it plain with pg_restore -f -';
/** What is often taken for a plain dump, by its first bytes in Latin-1. */
const OTHER_FORMATS: readonly (readonly [offset: number, signature: string, what: string])[] = [
  [0, 'PGDMP', `a custom-format dump; ${CONVERT}`],
  [257, 'ustar\0', `a tar archive; if pg_dump wrote it, ${CONVERT}`],
  [0, 'SQLite format 3\0', 'a SQLite database, not a dump; open it, or use rowkit copy'],
  [8, 'DUCK', 'a DuckDB database, not a dump; open it, or use rowkit copy'],
  [0, 'PK\x03\x04', `a zip archive; ${UNPACK}`],
  [0, '\x28\xb5\x2f\xfd', `compressed with zstd; ${UNPACK}`],
  [0, '\x04\x22\x4d\x18', `compressed with lz4; ${UNPACK}`],
  [0, '\xfd7zXZ', `compressed with xz; ${UNPACK}`],
  [0, 'BZh', `compressed with bzip2; ${UNPACK}`],
];

/** Opens a dump's file, and gives its size if it has one. */
export async function openFile(
  path: string,
): Promise<{ chunks: Readable; size: number | undefined }> {
  const file = await open(path);
  const stats = await file.stat();
  if (stats.isDirectory()) {
    await file.close();
    throw new Error(`it is a folder; if pg_dump wrote it, ${CONVERT}`);
  }
  return { chunks: file.createReadStream(), size: stats.isFile() ? stats.size : undefined };
}

/** The plain bytes of a dump that may be gzipped. `count` is told of each chunk of `source`. */
export async function readBytes(source: Chunks, count: (bytes: number) => void): Promise<Peeked> {
  let peeked = await peek(toBuffers(source, count));
  if (peeked.head.toString('hex', 0, 2) === '1f8b') peeked = await peek(gunzip(peeked.bytes));
  const start = peeked.head.toString('latin1', 0, 512);
  const other = OTHER_FORMATS.find(([offset, signature]) => start.startsWith(signature, offset));
  if (other) throw new DbError('unsupported', `this is ${other[2]}`);
  return peeked;
}

async function* toBuffers(source: Chunks, count: (bytes: number) => void): AsyncGenerator<Buffer> {
  // Strings are decoded already. The mark makes them UTF-8, whatever encoding the dump names.
  let held: string | undefined;
  for await (const chunk of source) {
    let bytes: Buffer;
    if (typeof chunk === 'string') {
      if (held === undefined) yield Buffer.from('\uFEFF');
      const text = (held ?? '') + chunk;
      held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
      const whole = text.slice(0, text.length - held.length);
      if (!whole.isWellFormed()) throw new DbError('syntax', 'the dump holds a lone surrogate');
      bytes = Buffer.from(whole);
    } else if (chunk instanceof Uint8Array) {
      bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    } else throw new DbError('config', 'the chunks of a dump must be bytes or strings');
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      // A copy, since a source may fill one buffer again and again.
      const piece = Buffer.from(bytes.subarray(at, at + CHUNK_BYTES));
      count(piece.length);
      yield piece;
    }
  }
  if (held) throw new DbError('syntax', 'the dump is cut short: it ends in half a character');
}

async function* gunzip(packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const source = Readable.from(packed, { highWaterMark: 1 });
  try {
    yield* pipeline(source, createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw cause;
    const fault = code === 'Z_BUF_ERROR' ? 'cut short' : 'damaged';
    throw new DbError('syntax', `the gzipped dump is ${fault}: ${messageOf(cause)}`, { cause });
  }
}

async function peek(source: AsyncGenerator<Buffer>): Promise<Peeked> {
  const first: Buffer[] = [];
  for (let length = 0; length < HEAD_BYTES;) {
    const next = await source.next();
    if (next.done) break;
    length += next.value.length;
    first.push(next.value);
  }
  const start = Buffer.concat(first);
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield start;
      yield* source;
    } finally {
      await source.return(undefined);
    }
  }
  return { head: start.subarray(0, HEAD_BYTES), bytes: all() };
}
