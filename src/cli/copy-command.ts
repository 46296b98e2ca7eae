import { InvalidArgumentError, type Command } from 'commander';

/** The options of the root command that a copy heeds. To ignore another silently could do harm. */
const HEEDED = new Set(['json', 'dryRun']);

const MORE_HELP = `
Also:
  --dry-run                   print the statements, and change nothing
  --json                      print the result as JSON

Example:
  rowkit copy app.db postgres://localhost/app`;

/** Adds `rowkit copy`. */
export function addCopyCommand(program: Command): void {
  program
    .command('copy')
    .description('copy a whole database to another, of any engine')
    .argument('<source>', 'a URL or a file, which is only read')
    .argument('<target>', 'a URL or a file, where the tables are missing or empty')
    .option('--tables <names>', 'copy only these tables, with commas between', addNames)
    .option('--exclude <names>', 'leave out these tables', addNames)
    .option('--schema <name>', "the source's schema; from SQLite, the target's")
    .option('--target-schema <name>', "the target's schema")
    .option(
      '--type <table.column=type>',
      "the target's type for a column; may be repeated",
      addType,
    )
    .option('--no-verify', 'do not read the tables back to compare them')
    .configureHelp({ showGlobalOptions: false })
    .showHelpAfterError('Run "rowkit copy --help" for usage.')
    .addHelpText('after', MORE_HELP)
    .action(async (source: string, target: string, { type, ...flags }, command: Command) => {
      for (const option of program.options) {
        const name = option.attributeName();
        if (HEEDED.has(name) || program.getOptionValueSource(name) !== 'cli') continue;
        command.error(`error: ${option.long} does not go with copy`);
      }
      const { json, dryRun } = program.opts<{ json?: boolean; dryRun?: boolean }>();
      const { runCopy } = await import('./run-copy.ts');
      await runCopy(source, target, { ...flags, types: type, dryRun }, json === true);
    });
}

function addNames(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(',').map((name) => name.trim())];
}

function addType(text: string, earlier: object = {}): object {
  const at = text.lastIndexOf('=');
  if (at < 0) throw new InvalidArgumentError('It must be like orders.total=numeric(12,2).');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}
