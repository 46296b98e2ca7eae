import { DbError } from '@rowkit/core';
import { readingOf, type Cell, type Query, type Session } from '@rowkit/core/driver';

/** The values that keep a commit safe. With `synchronous` off, a checkpoint would not sync. */
const NEEDED = new Map([
  ['journal_mode', ['wal']],
  ['synchronous', ['normal', 'full', 'extra', '1', '2', '3']],
]);

async function firstRow(session: Session, pragma: string): Promise<readonly Cell[]> {
  const text = `pragma ${pragma}`;
  const query = { text, markers: [], verb: 'pragma', writesRows: false, hasStar: false };
  const { batches } = await session.run({ ...query, control: undefined }, [], true);
  return batches[0]!.cells;
}

/** The path of a session's log. It fails unless syncing that file makes a commit durable. */
export async function walPathOf(session: Session): Promise<string> {
  const [, , file] = (await firstRow(session, 'database_list')) as [number, string, string];
  const [mode] = (await firstRow(session, 'journal_mode')) as [string];
  if (file === '') {
    throw new DbError('config', 'groupCommit needs a file in WAL mode, not a :memory: database');
  }
  if (mode !== 'wal') {
    const message = `groupCommit needs a file in WAL mode, and ${file} is in ${mode} mode; add pragmas: { journal_mode: 'wal' }`;
    throw new DbError('config', message);
  }
  const [synchronous] = await firstRow(session, 'synchronous');
  if (synchronous === 0) throw refusal('synchronous');
  return `${file}-wal`;
}

/** Refuses a pragma after which a write could be answered and then lost. */
export function checkPragma(query: Query): void {
  const { schema = 'main', name, value } = readingOf(query).pragma!;
  const needed = NEEDED.get(name);
  if (!needed || value === undefined || schema.toLowerCase() !== 'main') return;
  if (!needed.includes(value.toLowerCase().replace(/^['"]|['"]$/g, ''))) throw refusal(name);
}

function refusal(name: string): DbError {
  const needed = name === 'synchronous' ? 'normal or above' : 'wal';
  return new DbError('config', `with groupCommit, ${name} must stay ${needed}`);
}
