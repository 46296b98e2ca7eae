import { relative, resolve } from 'node:path';
import { generateTypes, moduleState, writeModule, type Generated } from '@rowkit/typegen';
import type { Pool } from '../index.ts';
import { fromDirectory, migrator } from '../migrate.ts';
import { fileChanges } from './file-changes.ts';
import { openDatabase } from './open-database.ts';
import { print, printFailure, type OutputFlags } from './output.ts';
import { closing, withThrowawayDatabase } from './throwaway-database.ts';

/** The options of `rowkit types`. */
export interface TypesFlags extends OutputFlags {
  database: string;
  out: string;
  /** Only as given on the command line: without it, the database is taken as it is. */
  migrations?: string | undefined;
  table?: string;
  int64?: 'bigint' | 'number';
  check?: boolean;
  watch?: boolean;
  dryRun?: boolean;
}

/** `rowkit types`. */
export async function types(sources: string[], flags: TypesFlags): Promise<void> {
  // The first signal lets a throwaway database be dropped. A second one ends the process.
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stop.abort());
  const { signal } = stop;
  if (!flags.watch) {
    const fresh = await update(sources, flags, signal).catch((error: unknown) => {
      throw signal.aborted ? new Error('interrupted') : error;
    });
    if (!fresh) process.exitCode = 1;
    return;
  }
  const watched = flags.migrations === undefined ? sources : [...sources, flags.migrations];
  const matters = (file: string): boolean =>
    /\.([cm]?[jt]sx?|sql)$/i.test(file) && file !== resolve(flags.out);
  const changes = fileChanges(watched, matters, signal);
  while (!(await changes.next()).done) {
    await update(sources, flags, signal).catch((error: unknown) => {
      if (!signal.aborted) printFailure(error, flags);
    });
  }
}

/** Says whether the module is fresh now, or in a dry run could be. */
async function update(sources: string[], flags: TypesFlags, signal: AbortSignal): Promise<boolean> {
  const { out } = flags;
  const { source, count, problems } = await generate(sources, flags, signal);
  if (source === undefined) {
    const listed = problems.map((problem) => ({ ...problem, file: relative('', problem.file) }));
    for (const { file, line, column, message } of listed) {
      process.stderr.write(
        `${file}:${line}:${column}: ${message.trim().replace(/\n+/g, '\n  ')}\n`,
      );
    }
    const found = `${listed.length} problem${listed.length === 1 ? '' : 's'}`;
    printFailure(`${found}; ${out} is unchanged`, flags, { problems: listed });
    return false;
  }
  const state = await moduleState(out, source);
  if (state !== 'fresh' && flags.check) {
    printFailure(`${out} is ${state}; run rowkit types without --check`, flags);
    return false;
  }
  const written = !flags.dryRun && (await writeModule(out, source));
  const queries = `${count} ${count === 1 ? 'query' : 'queries'}`;
  const verb = written ? 'wrote' : 'would write';
  const line =
    state === 'fresh' ? `${out} is up to date: ${queries}` : `${verb} ${queries} to ${out}`;
  print(flags, { file: out, count, written }, [line]);
  return true;
}

async function generate(
  sources: string[],
  { database, migrations, table, out, int64 }: TypesFlags,
  signal: AbortSignal,
): Promise<Generated> {
  const describe = (db: Pool): Promise<Generated> =>
    generateTypes(db, { sources, out, int64, signal });
  if (migrations === undefined)
    return await closing(await openDatabase(database, 'read'), describe);
  const source = await fromDirectory(migrations);
  return await withThrowawayDatabase(database, async (db) => {
    // A migration takes no signal. Dropping its database stops it.
    await unlessAborted(migrator(db, source, { table }).up(), signal);
    return await describe(db);
  });
}

function unlessAborted(work: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason);
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop));
  });
}
