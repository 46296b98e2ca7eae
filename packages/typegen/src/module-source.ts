import type { Description } from '@rowkit/core';
import { keySource, quoted, TypeSource, type TypeChoices } from './type-source.ts';

/** The first line of every generated module. */
export const HEADER = '// Written by `rowkit types`. Change the queries, and run it again.';

/** The module for these queries. Their order does not matter. */
export function moduleSource(
  queries: ReadonlyMap<string, Description>,
  choices: TypeChoices,
): string {
  const types = new TypeSource(choices);
  const entries = [...queries.keys()].sort().flatMap((text) => {
    const { params, columns } = queries.get(text)!;
    const positional = params.every(({ name }, index) => name === String(index + 1));
    const inputs = positional
      ? `[${params.map((param) => types.param(param)).join(', ')}] as const`
      : object(params.map((param) => [param.name, types.param(param)]));
    const row = object(columns.map((column) => [column.name, types.column(column)]));
    return [`  ${keySource(text)}: {`, `    params: ${inputs},`, `    row: ${row},`, '  },'];
  });
  const imports = ['queryLookup', ...[...types.imports].sort()].join(', ');
  // Each statement is kept from prettier, so that no project's style makes the module stale.
  const statements = [
    [`import { ${imports} } from ${quoted('rowkit')};`],
    ['const known = {', ...entries, '};'],
    ['type Known = typeof known;'],
    // The index signature lets the compiler look a text up, where `keyof` would compare it with all.
    ['interface Queries extends Known {', '  readonly [text: string]: unknown;', '}'],
    ['export const query = queryLookup<Queries>(known);'],
  ];
  const body = statements.map((lines) => ['// prettier-ignore', ...lines].join('\n'));
  return `${[HEADER, ...body].join('\n\n')}\n`;
}

function object(fields: readonly (readonly [name: string, source: string])[]): string {
  const lines = fields.map(([name, source]) => `      ${keySource(name)}: ${source},\n`);
  return lines.length > 0 ? `{\n${lines.join('')}    }` : '{}';
}
