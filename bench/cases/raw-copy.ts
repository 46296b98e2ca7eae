import assert from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from 'rowkit/postgres';
import type { Case, Place, Runner } from '../case.ts';

const ROW = `${'x'.repeat(255)}\n`;
const ROWS_PER_CHUNK = 256;
const ROWS = 2 ** 30 / ROW.length;

/** The COPY's filter keeps the gigabyte off the disk, and still has the server read each row. */
async function sender({ postgresUrl }: Place): Promise<Runner> {
  const db = await open(postgresUrl);
  await db.exec('create table if not exists filtered (v text)');
  function* chunks(): Generator<Buffer | string> {
    for (let row = 0; row < ROWS; row += ROWS_PER_CHUNK) {
      yield Buffer.from(ROW.repeat(ROWS_PER_CHUNK));
    }
    yield 'last\n';
  }
  const copy = "copy filtered from stdin where v = 'last'";
  return { run: async () => assert((await db.copyFrom(copy, chunks())) === 1) };
}

async function slowReceiver({ postgresUrl }: Place): Promise<Runner> {
  const db = await open(postgresUrl);
  const copy = `copy (select '${ROW.trim()}' from (select generate_series(1, ${ROWS})) s) to stdout`;
  const run = async (): Promise<void> => {
    let [bytes, chunks] = [0, 0];
    for await (const chunk of db.copyTo(copy)) {
      bytes += (chunk as Buffer).length;
      if (++chunks % 1000 === 0) await sleep(100);
    }
    assert(bytes === 2 ** 30);
  };
  return { run };
}

export const rawCopyCases: Case[] = [
  {
    name: 'postgres memory: 1 GB through COPY',
    kind: 'memory',
    limits: { rss: 100 },
    contenders: { copyFrom: sender, copyTo: slowReceiver },
    comparisons: [],
  },
];
