import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const root = fileURLToPath(new URL('../..', import.meta.url));
const GLOBALS = "declare const db: import('rowkit').Pool;";

/** The project's compiler options, in which `rowkit` resolves to the sources. */
export function projectOptions() {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  return ts.parseJsonConfigFileContent(config, ts.sys, root).options;
}

/**
 * Makes one program in which each of `sources` is a module and `db` is a `Pool`. The function
 * that it returns gives the compiler's messages for one of them.
 */
export function compile(sources: readonly string[]) {
  const options = { ...projectOptions(), moduleDetection: ts.ModuleDetectionKind.Force };
  const paths = new Map(sources.map((source, i) => [source, join(root, `example-${i}.ts`)]));
  const files = new Map([...paths].map(([source, path]) => [path, source]));
  files.set(join(root, 'example-globals.d.ts'), GLOBALS);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(join(path)) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);

  return (source: string) => {
    const file = program.getSourceFile(paths.get(source)!)!;
    const found = [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ];
    return found.map(({ messageText, start = 0 }) => {
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      return `line ${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
  };
}
