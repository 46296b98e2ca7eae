import { Option, type Command } from 'commander';
import type { TypesFlags } from './types.ts';

/** Adds `rowkit types`. Its code, and the parser with it, are loaded only when it runs. */
export function addTypesCommand(program: Command, database: () => string): void {
  program
    .command('types')
    .showHelpAfterError('Run "rowkit types --help" for usage.')
    .description(
      "write the types of the queries in the sources; with --migrations, a throwaway database's",
    )
    .argument('<sources...>', 'the files and folders to search for query(…)')
    .requiredOption('-o, --out <file>', 'the module to write, such as src/queries.ts')
    .option('--check', 'write nothing, and exit with 1 if the module is stale')
    .addOption(new Option('--watch', 'write it again whenever a file changes').conflicts('check'))
    .addOption(
      new Option('--int64 <type>', 'what 64-bit integers are read as').choices([
        'bigint',
        'number',
      ]),
    )
    .action(async (sources: string[], _: unknown, command: Command) => {
      const flags = { ...command.optsWithGlobals<TypesFlags>(), database: database() };
      if (!/(?<!\.d)\.[cm]?ts$/.test(flags.out)) program.error('error: --out must name a .ts file');
      if (flags.migrations === '') program.error('error: --migrations is empty');
      await (await import('./types.ts')).types(sources, flags);
    });
}
