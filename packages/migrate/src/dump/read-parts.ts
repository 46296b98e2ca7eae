import { DbError } from '@rowkit/core';
import { messageOf, ScriptSplitter, type Dialect, type ScriptPart } from '@rowkit/core/driver';
import { utf16Of } from '../source/decode.ts';
import { decodeChunks, isUnicode } from './decode-chunks.ts';
import type { Peeked } from './read-bytes.ts';
import { declaredEncoding } from './settings.ts';

const HEADER = '-- PostgreSQL database dump';
const TRAILER = '-- PostgreSQL database dump complete';

/** The parts of a dump. It throws, with the line, where the dump is damaged or is not all there. */
export async function* readParts(
  { head, bytes }: Peeked,
  dialect: Dialect,
): AsyncGenerator<ScriptPart, void> {
  const marked = utf16Of(head) ?? (head.toString('hex', 0, 3) === 'efbbbf' ? 'utf8' : undefined);
  const encoding = marked ?? namedEncoding(head, dialect) ?? 'utf8';
  const splitter = new ScriptSplitter(dialect);
  let unfinished = false;
  let empty = true;

  function check(part: ScriptPart): ScriptPart {
    const { line } = part;
    if (part.kind === 'comment') {
      const text = part.text.trimEnd();
      if (text === HEADER && unfinished) throw cutShort('another starts here', line);
      if (text === HEADER || text === TRAILER) unfinished = text === HEADER;
    } else if (part.kind === 'statement') {
      empty = false;
      if (!part.ended)
        throw cutShort('this statement has no semicolon, or an unclosed quote', line);
      const named = marked ? encoding : (declaredEncoding(part) ?? encoding);
      if (named !== encoding && !(isUnicode(named) && isUnicode(encoding))) {
        throw new DbError('unsupported', 'a dump cannot change its encoding midway', { line });
      }
    }
    return part;
  }

  try {
    for await (const text of decodeChunks(bytes, encoding)) {
      const zero = text.indexOf('\0');
      for (const part of splitter.push(zero < 0 ? text : text.slice(0, zero))) yield check(part);
      if (zero >= 0)
        throw new DbError('syntax', 'the dump is damaged, or is not text: it holds a zero byte');
    }
    for (const part of splitter.end()) yield check(part);
    if (unfinished) throw cutShort(`it lacks its last comment, "${TRAILER}"`, splitter.line);
    if (empty) throw new DbError('syntax', 'the dump is empty: it holds no statement');
  } catch (cause) {
    const error =
      cause instanceof DbError
        ? cause
        : new DbError('other', `cannot read the dump: ${messageOf(cause)}`, { cause });
    throw Object.assign(error, { line: error.line ?? splitter.line });
  }
}

function namedEncoding(head: Buffer, dialect: Dialect): string | undefined {
  for (const part of new ScriptSplitter(dialect).push(head.toString('latin1'))) {
    const encoding = declaredEncoding(part);
    if (encoding !== undefined || (part.kind === 'statement' && part.takesData)) return encoding;
  }
  return undefined;
}

function cutShort(sign: string, line: number): DbError {
  return new DbError('syntax', `the dump is cut short: ${sign}`, { line });
}
