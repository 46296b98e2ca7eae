import { DbError } from '../errors.ts';
import type { Dialect } from './dialect.ts';
import { ScriptSplitter } from './script-splitter.ts';

/** A script with neither needs no closer look. */
const MAY_BE_DUMP = /^[ \t]*\\|stdin/im;
const ADVICE = 'load a dump with restore from rowkit/migrate, or the command rowkit restore';

/** Throws if a script holds a psql command or COPY data, so that none of it has run by then. */
export function refuseDump(sql: string, dialect: Dialect): void {
  if (!MAY_BE_DUMP.test(sql)) return;
  for (const part of new ScriptSplitter(dialect).end(sql)) {
    const { line } = part;
    if (part.kind === 'command' && part.text.startsWith('\\')) {
      throw new DbError('syntax', `${part.name} is a command of psql, not SQL; ${ADVICE}`, {
        line,
      });
    }
    if (part.kind === 'statement' && part.takesData) {
      const message = `a script cannot hold the data of COPY FROM STDIN; ${ADVICE}`;
      throw new DbError('unsupported', message, { line, sql: part.text });
    }
  }
}
