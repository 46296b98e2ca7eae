import ts from 'typescript';

/** The release's entry points, each with its file in a build. */
export const ENTRIES = {
  rowkit: 'dist/index.d.ts',
  'rowkit/sqlite': 'dist/sqlite.d.ts',
  'rowkit/duckdb': 'dist/duckdb.d.ts',
  'rowkit/postgres': 'dist/postgres.d.ts',
  'rowkit/migrate': 'dist/migrate.d.ts',
  '@rowkit/core': 'packages/core/dist/index.d.ts',
  '@rowkit/core/driver': 'packages/core/dist/driver.d.ts',
  '@rowkit/sqlite': 'packages/sqlite/dist/index.d.ts',
  '@rowkit/duckdb': 'packages/duckdb/dist/index.d.ts',
  '@rowkit/postgres': 'packages/postgres/dist/index.d.ts',
  '@rowkit/migrate': 'packages/migrate/dist/index.d.ts',
};

/** Whether a member is rowkit's own, and a program may name it. */
function isPublic({ declarations = [] }: ts.Symbol) {
  return declarations.some((node) => {
    const name = ts.getNameOfDeclaration(node);
    return (
      !node.getSourceFile().fileName.includes('/node_modules/') &&
      !(name && ts.isPrivateIdentifier(name)) &&
      !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
      !ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal')
    );
  });
}

/**
 * All that a program can name through the entry point `file`: `value x` and `type X` for each
 * export, with its members (`?` if they may be left out) and the strings of a union.
 */
export function apiMembers(program: ts.Program, file: string) {
  const checker = program.getTypeChecker();

  function membersOf(type: ts.Type): string[] {
    if (type.isUnion()) return type.types.flatMap(membersOf);
    if (type.isStringLiteral()) return [`'${type.value}'`];
    return checker
      .getPropertiesOfType(type)
      .filter(isPublic)
      .flatMap((member) => {
        const name = checker.symbolToString(member);
        return member.flags & ts.SymbolFlags.Optional ? [name, `${name}?`] : name;
      });
  }

  const api: Record<string, string[]> = {};
  const add = (key: string, type: ts.Type) => (api[key] = [...new Set(membersOf(type))].sort());
  const entry = checker.getSymbolAtLocation(program.getSourceFile(file)!)!;
  for (const exported of checker.getExportsOfModule(entry)) {
    const symbol =
      exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const typeOnly = exported.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration);
    if (symbol.flags & ts.SymbolFlags.Value && !typeOnly)
      add(`value ${exported.name}`, checker.getTypeOfSymbol(symbol));
    if (symbol.flags & ts.SymbolFlags.Type)
      add(`type ${exported.name}`, checker.getDeclaredTypeOfSymbol(symbol));
  }
  return Object.entries(api)
    .map(([key, members]) => [key, ...members].join(' '))
    .sort();
}
