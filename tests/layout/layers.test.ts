import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { ESLint } from 'eslint';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { root } from '../support/child.ts';

const packages = ['.', ...readdirSync(join(root, 'packages')).map((name) => `packages/${name}`)];

describe('the lint', () => {
  // The project's own configuration, without the type information that makes it slow.
  const eslint = new ESLint({
    cwd: root,
    ruleFilter: ({ ruleId }) => ruleId === 'rowkit/layers',
    overrideConfig: { languageOptions: { parserOptions: { project: null } } },
  });
  async function problems(filePath: string, code: string) {
    const [result] = await eslint.lintText(code, { filePath });
    return result.messages.map(({ severity, messageId }) => severity === 2 && messageId);
  }
  const inConnection = (code: string) => problems('packages/core/src/connection/new.ts', code);

  test.each([
    "import { PoolHandle } from '../handles/pool.ts';",
    "import type { Connect } from '../pool/connector.ts';",
    "import '../index.ts';",
    "import '../sql/../pool/connector.js';",
    "export * from '../handles/pool.ts';",
    "export type { Connect } from '../pool/connector.ts';",
    "await import('../handles/pool.ts');",
    "type Connect = import('../pool/connector.ts').Connect;",
  ])('fails the circle that %s makes', async (code) => {
    expect(await inConnection(code)).toEqual(['upward']);
  });

  test('passes imports of the same folder and of lower ones', async () => {
    expect(await inConnection("import './executor.ts'; import '../errors.ts';")).toEqual([]);
  });

  test('fails an import within a row', async () => {
    const code = "import '../options/rules.ts';";
    expect(await problems('packages/core/src/values/new.ts', code)).toEqual(['upward']);
  });

  test('fails a file or a subfolder that the table lacks', async () => {
    expect(await problems('packages/core/src/new.ts', '')).toEqual(['unlisted']);
    expect(await problems('packages/core/src/sql/new/file.ts', '')).toEqual(['unlisted']);
    expect(await inConnection("import '../new/file.ts';")).toEqual(['unlisted']);
  });

  test.each(packages)('covers %s', async (folder) => {
    expect(await problems(`${folder}/src/new/file.ts`, '')).toEqual(['unlisted']);
  });
});

/** What each file or folder imports among those that share its parent. A folder ends in a slash. */
function importsAmongSiblings(src: string) {
  const graph = new Map<string, Set<string>>();
  for (const file of readdirSync(src, { recursive: true, encoding: 'utf8' })) {
    if (!file.endsWith('.ts')) continue;
    const { importedFiles } = ts.preProcessFile(readFileSync(join(src, file), 'utf8'));
    for (const { fileName } of importedFiles.filter(({ fileName }) => fileName.startsWith('.'))) {
      const paths = [file, relative(src, join(src, dirname(file), fileName))];
      const [from, to] = paths.map((path) => path.split(sep));
      const depth = from.findIndex((part, index) => part !== to[index]) + 1;
      const name = (parts: string[]) =>
        parts.slice(0, depth).join('/') + (parts.length > depth ? '/' : '');
      graph.set(name(from), (graph.get(name(from)) ?? new Set<string>()).add(name(to)));
    }
  }
  return graph;
}

test.each(packages)('no folder of %s is in an import circle, whatever its table says', (folder) => {
  const graph = importsAmongSiblings(join(root, folder, 'src'));
  const inCircle = [...graph.keys()].filter((start) => {
    const reached = new Set(graph.get(start));
    for (const next of reached) graph.get(next)?.forEach((name) => reached.add(name));
    return start.endsWith('/') && reached.has(start);
  });
  expect(inCircle).toEqual([]);
});
