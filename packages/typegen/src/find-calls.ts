import { parse, type ParserPlugin } from '@babel/parser';
import type { CallExpression, Node, Program } from '@babel/types';

/** A place in a source file. Both numbers start at 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** A call of `query`, at its argument. It has no `text` unless that argument is a literal. */
export interface Call extends Position {
  readonly text: string | undefined;
  /** The argument as it is written. */
  readonly written: string;
}

/** The names under which a module, given by its specifier, exports the generated `query`. */
export type QueryExports = (specifier: string) => readonly string[];

/** What each name in scope stands for: `query` itself, or a module that has it under these names. */
type Scope = ReadonlyMap<string, 'query' | readonly string[]>;

/** Parses JavaScript or TypeScript, by the file's ending. It throws Babel's error, with `loc`. */
export function parseSource(path: string, source: string): Program {
  const plugins: ParserPlugin[] = ['decorators', 'decoratorAutoAccessors'];
  if (/\.[cm]?tsx?$/.test(path)) plugins.push('typescript');
  // In a .ts file, `<T>x` is a cast.
  if (!/\.[cm]?ts$/.test(path)) plugins.push('jsx');
  const options = { plugins, errorRecovery: true, attachComment: false };
  return parse(source, { ...options, sourceType: 'unambiguous' }).program;
}

/** The calls of the generated `query` in one file, under whatever name it was imported. */
export function findCalls(program: Program, source: string, exportsOf: QueryExports): Call[] {
  const calls: Call[] = [];
  // No recursion, since a long chain of operators is a deep tree.
  const pending: [Node, Scope][] = [[program, new Map()]];
  for (let next; (next = pending.pop());) {
    const [node, outer] = next;
    const scope = scopeIn(node, outer, exportsOf);
    if (node.type === 'CallExpression' && isQuery(node.callee, scope)) {
      calls.push(callAt(node, source));
    }
    for (const child of Object.values(node).flat()) {
      if (isNode(child)) pending.push([child, scope]);
    }
  }
  return calls.sort((a, b) => a.line - b.line || a.column - b.column);
}

/** The names under which a file passes the generated `query` on. */
export function findExports(program: Program, exportsOf: QueryExports): string[] {
  const scope = scopeIn(program, new Map(), exportsOf);
  return program.body.flatMap((node) => {
    if (node.type === 'ExportAllDeclaration') return exportsOf(node.source.value);
    if (node.type !== 'ExportNamedDeclaration') return [];
    return node.specifiers.flatMap((specifier) => {
      if (specifier.type !== 'ExportSpecifier') return [];
      const local = nameOf(specifier.local);
      const passes = node.source
        ? exportsOf(node.source.value).includes(local)
        : scope.get(local) === 'query';
      return passes ? [nameOf(specifier.exported)] : [];
    });
  });
}

function isNode(value: unknown): value is Node {
  return typeof (value as Partial<Node> | null | undefined)?.type === 'string';
}

function nameOf(node: Node): string {
  return node.type === 'Identifier' ? node.name : (literalText(node) ?? '');
}

function literalText(node: Node | undefined): string | undefined {
  if (node?.type === 'StringLiteral') return node.value;
  if (node?.type !== 'TemplateLiteral' || node.expressions.length > 0) return undefined;
  return node.quasis[0]?.value.cooked ?? undefined;
}

function isQuery(callee: Node, scope: Scope): boolean {
  if (callee.type === 'Identifier') return scope.get(callee.name) === 'query';
  if (callee.type !== 'MemberExpression' || callee.object.type !== 'Identifier') return false;
  const names = scope.get(callee.object.name);
  return typeof names === 'object' && names.includes(nameOf(callee.property));
}

function callAt(call: CallExpression, source: string): Call {
  const [argument = call] = call.arguments;
  const { line, column } = argument.loc!.start;
  const written = source.slice(argument.start!, argument.end!);
  return { line, column: column + 1, text: literalText(argument), written };
}

/** The scope inside `node`: its imports add names, and its other declarations hide them. */
function scopeIn(node: Node, outer: Scope, exportsOf: QueryExports): Scope {
  const declarations = declarationsIn(node);
  if (declarations.length === 0) return outer;
  const scope = new Map(outer);
  for (const declaration of declarations) {
    for (const name of boundNames(declaration)) scope.delete(name);
    for (const [name, meaning] of importsIn(declaration, exportsOf)) scope.set(name, meaning);
  }
  return scope;
}

function declarationsIn(node: Node): Node[] {
  if ('params' in node) return node.params as Node[];
  switch (node.type) {
    case 'Program':
    case 'BlockStatement':
    case 'StaticBlock':
    case 'TSModuleBlock':
      return node.body;
    case 'SwitchStatement':
      return node.cases.flatMap(({ consequent }) => consequent);
    case 'CatchClause':
      return node.param ? [node.param] : [];
    case 'ForStatement':
      return node.init ? [node.init] : [];
    case 'ForInStatement':
    case 'ForOfStatement':
      return [node.left];
    default:
      return [];
  }
}

function boundNames(node: Node | null | undefined): string[] {
  switch (node?.type) {
    case 'Identifier':
      return [node.name];
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ id }) => boundNames(id));
    case 'FunctionDeclaration':
    case 'ClassDeclaration':
      return boundNames(node.id);
    case 'ObjectPattern':
      return node.properties.flatMap((part) => boundNames('value' in part ? part.value : part));
    case 'ArrayPattern':
      return node.elements.flatMap(boundNames);
    case 'AssignmentPattern':
      return boundNames(node.left);
    case 'RestElement':
      return boundNames(node.argument);
    case 'TSParameterProperty':
      return boundNames(node.parameter);
    default:
      return [];
  }
}

/** What an `import`, or a variable set from `require()` or `await import()`, brings in. */
function importsIn(node: Node, exportsOf: QueryExports): Scope {
  const found = new Map<string, 'query' | readonly string[]>();
  if (node.type === 'ImportDeclaration') {
    const names = exportsOf(node.source.value);
    for (const specifier of node.specifiers) {
      const { local, type } = specifier;
      if (type === 'ImportNamespaceSpecifier') found.set(local.name, names);
      else if (type === 'ImportSpecifier' && names.includes(nameOf(specifier.imported))) {
        found.set(local.name, 'query');
      }
    }
  }
  for (const { id, init } of node.type === 'VariableDeclaration' ? node.declarations : []) {
    const specifier = loadedBy(init);
    if (specifier === undefined) continue;
    const names = exportsOf(specifier);
    if (id.type === 'Identifier') found.set(id.name, names);
    for (const part of id.type === 'ObjectPattern' ? id.properties : []) {
      if (part.type === 'ObjectProperty' && names.includes(nameOf(part.key))) {
        found.set(nameOf(part.value), 'query');
      }
    }
  }
  return found;
}

function loadedBy(node: Node | null | undefined): string | undefined {
  if (node?.type === 'AwaitExpression') return loadedBy(node.argument);
  if (node?.type !== 'CallExpression') return undefined;
  const loads = node.callee.type === 'Import' || nameOf(node.callee) === 'require';
  return loads ? literalText(node.arguments[0]) : undefined;
}
