import {
  fromDirectory,
  migrator,
  type MigrationId,
  type MigrationStatus,
  type Migrator,
  type RanMigration,
  type Repair,
} from '../migrate.ts';
import { openDatabase, type Access } from './open-database.ts';
import { counted, label, print, printFailure, type OutputFlags } from './output.ts';

/** The options of the commands that need a database. */
export interface DatabaseFlags extends OutputFlags {
  database: string;
  migrations: string;
  count?: number;
  dryRun?: boolean;
  table?: string;
  allowOutOfOrder?: boolean;
  checkOtherTools?: boolean;
  lockTimeout?: number;
  from?: string;
  as?: 'applied' | 'pending';
}

const WORDS = {
  up: { verb: 'apply', doing: 'applying', done: 'applied', access: 'create' },
  down: { verb: 'undo', doing: 'undoing', done: 'undid', access: 'write' },
} as const;

async function withMigrator<R>(
  access: Access,
  flags: DatabaseFlags,
  work: (migrations: Migrator) => Promise<R>,
): Promise<R> {
  const { table, allowOutOfOrder, checkOtherTools, lockTimeout } = flags;
  // The folder comes first, so that a mistake in it creates no database.
  const source = await fromDirectory(flags.migrations);
  const db = await openDatabase(flags.database, flags.dryRun ? 'read' : access);
  try {
    return await work(
      migrator(db, source, { table, allowOutOfOrder, checkOtherTools, lockTimeout }),
    );
  } finally {
    await db.close();
  }
}

/** `up` and `down`. */
export async function run(direction: 'up' | 'down', flags: DatabaseFlags): Promise<void> {
  const { verb, doing, done, access } = WORDS[direction];
  const { count, dryRun, json } = flags;
  const say = (text: string): unknown => json || process.stdout.write(text);
  const ran: RanMigration[] = [];
  let midLine = false;

  function onStart(migration: MigrationId): void {
    say(`${doing} ${label(migration)} ... `);
    midLine = true;
  }
  function onDone(migration: RanMigration): void {
    say(`done in ${Math.round(migration.duration)} ms\n`);
    midLine = false;
    ran.push(migration);
  }

  try {
    const result = await withMigrator(access, flags, (migrations) =>
      migrations[direction]({ count, dryRun, onStart, onDone }),
    );
    const lines = dryRun
      ? result.map((migration) => `would ${verb} ${label(migration)}`)
      : [`${done} ${counted(result.length)}`];
    print(flags, result, result.length > 0 ? lines : [`nothing to ${verb}`]);
  } catch (error) {
    if (midLine) say('failed\n');
    printFailure(error, flags, { ran });
    process.exitCode = 1;
  }
}

/** `status`. */
export async function status(flags: DatabaseFlags): Promise<void> {
  const all = await withMigrator('read', flags, (migrations) => migrations.status());
  print(flags, all, all.length > 0 ? all.map(statusLine) : ['no migrations']);
}

/** `check`. */
export async function check(flags: DatabaseFlags): Promise<void> {
  await withMigrator('read', flags, async (migrations) => {
    const all = await migrations.status();
    const open = all.filter(({ state }) => state !== 'applied');
    if (open.length === 0) return print(flags, all, [`up to date: ${counted(all.length)} applied`]);
    print(flags, all, open.map(statusLine));
    const problem = await migrations.validate().catch((error: unknown) => error);
    printFailure(problem ?? `${counted(open.length)} pending`, { json: false });
    process.exitCode = 1;
  });
}

/** `repair`. */
export async function repair(version: bigint | undefined, flags: DatabaseFlags): Promise<void> {
  const { as, dryRun } = flags;
  const repairs = await withMigrator('write', flags, (migrations) =>
    migrations.repair({ version, as, dryRun }),
  );
  const line = (each: Repair): string =>
    `${label(each)} ${dryRun ? `is ${each.from}, and would be` : `was ${each.from}, and is now`} ${each.to}`;
  print(flags, repairs, repairs.length > 0 ? repairs.map(line) : ['nothing to repair']);
}

/** `adopt`. */
export async function adopt(flags: DatabaseFlags): Promise<void> {
  const { from, dryRun } = flags;
  const adopted = await withMigrator('write', flags, (migrations) =>
    migrations.adopt({ from, dryRun }),
  );
  const [first] = adopted;
  printRecorded(flags, adopted, first && ` from ${first.table} (${first.tool})`);
}

/** `baseline`. */
export async function baseline(version: bigint, flags: DatabaseFlags): Promise<void> {
  const { dryRun } = flags;
  printRecorded(
    flags,
    await withMigrator('write', flags, (migrations) => migrations.baseline(version, { dryRun })),
  );
}

function printRecorded(flags: DatabaseFlags, recorded: readonly MigrationId[], origin = ''): void {
  const verb = flags.dryRun ? 'would record' : 'recorded';
  const lines = [
    ...recorded.map((migration) => `${verb} ${label(migration)}`),
    `${verb} ${counted(recorded.length)}${origin} as applied`,
  ];
  print(flags, recorded, recorded.length > 0 ? lines : ['nothing to record']);
}

function statusLine(migration: MigrationStatus): string {
  return `${migration.state.padEnd(8)} ${label(migration)}`;
}
