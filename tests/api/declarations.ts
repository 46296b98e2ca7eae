import { join, relative, sep } from 'node:path';
import ts from 'typescript';
import { root } from '../support/child.ts';
import { projectOptions } from '../types/compile.ts';

/** How literal SQL is read is no part of the API; the type tests hold its results. */
const UNLISTED = /node_modules|\/sql\/literal-/;

/** A program over the declarations that the build would write, without comments or internals. */
function declaredProgram(entries: string[]) {
  const options = projectOptions();
  const emitting = {
    ...options,
    noEmit: false,
    noCheck: true,
    declaration: true,
    removeComments: true,
    rootDir: root,
  };
  const texts = new Map<string, string>();
  ts.createProgram(entries, { ...emitting, emitDeclarationOnly: true }).emit(
    undefined,
    (path, text) => texts.set(join(path.replace(/\.d\.ts$/, '.ts')), text),
  );
  const lean = { ...options, noLib: true, types: [] };
  const host = ts.createCompilerHost(lean, true);
  host.readFile = (path) =>
    texts.get(join(path)) ?? (path.endsWith('.json') ? ts.sys.readFile(path) : undefined);
  return ts.createProgram(entries, lean, host);
}

/**
 * For each entry point: the names that it exports, then every declaration that they reach,
 * exported or not, unless an earlier entry point has shown it.
 */
export function describeEntries(entries: string[]) {
  const program = declaredProgram(entries);
  const checker = program.getTypeChecker();
  const shown = new Set<ts.Node>();

  return entries.map((entry) => {
    const found: string[] = [];
    const resolve = (symbol: ts.Symbol) =>
      symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

    function reach(symbol: ts.Symbol) {
      const texts = [];
      for (const declaration of resolve(symbol).declarations ?? []) {
        const node = ts.isVariableDeclaration(declaration)
          ? declaration.parent.parent
          : declaration;
        if (!node.parent || !ts.isSourceFile(node.parent) || shown.has(node)) continue;
        if (UNLISTED.test(node.parent.fileName)) continue;
        shown.add(node);
        texts.push(node.getText().replace(/^(export )?(declare )?/, ''));
        visit(node);
      }
      if (texts.length > 0) found.push(texts.join('\n'));
    }

    function visit(node: ts.Node) {
      const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (symbol) reach(symbol);
      node.forEachChild(visit);
    }

    const exported = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(entry)!)!,
    );
    exported.forEach(reach);
    const names = exported.map((symbol) => {
      const typeOnly = symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration);
      return `export ${!typeOnly && resolve(symbol).flags & ts.SymbolFlags.Value ? '' : 'type '}${symbol.name}`;
    });
    const title = `// ${relative(root, entry).replaceAll(sep, '/')}`;
    return `${[title, names.sort().join('\n'), ...found.sort()].join('\n\n')}\n`;
  });
}
