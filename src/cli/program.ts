import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';
import { addCopyCommand } from './copy-command.ts';
import {
  adopt,
  baseline,
  check,
  repair,
  run,
  status,
  type DatabaseFlags,
} from './database-commands.ts';
import { embed } from './embed.ts';
import { newMigration, slugOf } from './new-migration.ts';
import { redact } from './output.ts';
import { restoreDump } from './restore-dump.ts';
import { addTypesCommand } from './types-command.ts';

/** Every option, as parsed. */
export interface Flags extends Omit<DatabaseFlags, 'database'> {
  database?: string;
}

/** The options that only some commands heed. To ignore one silently could do harm. */
const HEEDED_BY: Partial<Record<keyof Flags, readonly string[]>> = {
  count: ['up', 'down'],
  as: ['repair'],
  from: ['adopt'],
};

/** The `rowkit` command. It throws a `CommanderError` in place of exiting. */
export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  // Options belong to the root, so that they may stand anywhere.
  const program = new Command('rowkit')
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(redact(text)) })
    .showHelpAfterError('Run "rowkit migrate --help" for usage.')
    .version(version)
    .option('-d, --database <url>', 'the database (default: $DATABASE_URL)')
    .option(
      '-m, --migrations <folder>',
      'their folder (default: $ROWKIT_MIGRATIONS, or migrations)',
    )
    .option('-c, --count <n>', 'up, down: the most migrations to run, or "all"', parseCount)
    .option('--dry-run', 'say what would be done, and change nothing')
    .option('--json', 'print the result as JSON')
    .option('--table <name>', "the history's table (default: rowkit_migrations)")
    .option('--allow-out-of-order', 'apply migrations that are older than an applied one')
    .option('--no-check-other-tools', "run migrations that another tool's history lists")
    .option('--from <table>', "adopt: the other tool's history table")
    .option('--lock-timeout <ms>', 'how long to wait for another runner', parseWhole)
    .addOption(new Option('--as <state>', 'repair: what to record').choices(['applied', 'pending']))
    .hook('preAction', (_, command) => {
      for (const [flag, commands] of Object.entries(HEEDED_BY)) {
        if (program.getOptionValue(flag) === undefined) continue;
        if (!commands.includes(command.name())) {
          program.error(`error: --${flag} goes with ${commands.join(' and ')} only`);
        }
      }
    });

  function flags(): Flags {
    const given = program.opts<Partial<Flags>>();
    const migrations = given.migrations ?? (process.env.ROWKIT_MIGRATIONS || 'migrations');
    if (migrations === '') program.error('error: --migrations is empty');
    return { ...given, migrations };
  }

  function databaseFlags(): DatabaseFlags {
    const database = flags().database ?? process.env.DATABASE_URL;
    if (!database) return program.error('error: no database; pass --database or set DATABASE_URL');
    return { ...flags(), database };
  }

  const migrate = program.command('migrate').description("manage a database's migrations");
  migrate
    .command('new')
    .description('write an up and a down file, numbered by the time')
    .argument('<name...>', 'what it does, such as add-users')
    .action((words: string[]) => {
      const name = slugOf(words.join(' '));
      if (name === '') program.error('error: the name needs a letter or a digit');
      return newMigration(name, flags());
    });
  migrate
    .command('up')
    .description('apply the pending migrations')
    .action(() => run('up', databaseFlags()));
  migrate
    .command('down')
    .description('undo the last migration, or the last --count')
    .action(() => run('down', databaseFlags()));
  migrate
    .command('status')
    .description('list each migration with its state')
    .action(() => status(databaseFlags()));
  migrate
    .command('check')
    .description('exit with 1 if anything is pending or wrong')
    .action(() => check(databaseFlags()));
  migrate
    .command('repair')
    .description('settle dirty and edited migrations in the history')
    .argument('[version]', 'this migration alone', parseVersion)
    .action((only?: bigint) => repair(only, databaseFlags()));
  migrate
    .command('adopt')
    .description("record as applied what another tool's history lists")
    .action(() => adopt(databaseFlags()));
  migrate
    .command('baseline')
    .description('record every migration up to one as applied')
    .argument('<version>', 'the last that the database already has', parseVersion)
    .action((last: bigint) => baseline(last, databaseFlags()));
  migrate
    .command('embed')
    .description('write a TypeScript module that holds the migrations')
    .argument('[file]', 'where to write it (default: standard output)')
    .action((file?: string) => embed(file, flags()));
  program
    .command('restore')
    .description('load a plain pg_dump or a sqlite3 .dump, gzipped or not')
    .argument('<file>', 'the dump, or - for standard input')
    .action((file: string) => {
      if (flags().dryRun) program.error('error: restore has no --dry-run');
      return restoreDump(file, databaseFlags());
    });
  addCopyCommand(program);
  addTypesCommand(program, () => databaseFlags().database);
  return program;
}

function parseVersion(text: string): bigint {
  // Also as it stands in the name of a file or a folder.
  const digits = /^V?(\d{4}-\d\d-\d\d-\d{6}|\d+)([-_]|$)/.exec(text)?.[1]?.replaceAll('-', '');
  if (digits === undefined) throw new InvalidArgumentError('It must be the number of a migration.');
  return BigInt(digits);
}

function parseWhole(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

function parseCount(text: string): number {
  return text === 'all' ? Infinity : parseWhole(text);
}
