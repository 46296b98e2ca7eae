import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';

/** The nearest folder above `file` that has a package.json. */
function packageOf(file) {
  const folder = dirname(file);
  return existsSync(join(folder, 'package.json')) || folder === file ? folder : packageOf(folder);
}

function withoutExtension(path) {
  return path.replace(/\.[cm]?[jt]s$/, '');
}

/** Where the table puts a path within src/: under its own name, or else under its very folder. */
function placeOf(path, rows) {
  for (const wanted of [withoutExtension(path), `${posix.dirname(path)}/`]) {
    for (const [row, names] of rows.entries()) {
      const name = names.find((entry) => withoutExtension(entry) === wanted);
      if (name) return { name, row };
    }
  }
  return undefined;
}

/**
 * An ESLint rule that holds a package's imports, types included, to the order in its layers.json.
 *
 * That file lists rows from the top down. A row names files (`errors.ts`) and folders (`pool/`,
 * or `./` for src itself). A folder stands for the files directly in it, so each subfolder needs
 * an entry too. An entry imports only from itself and from lower rows.
 */
export const layers = {
  meta: {
    type: 'problem',
    schema: [],
    messages: {
      unlisted: '{{path}} has no place in {{table}}; add it, or its folder, to a row.',
      upward: '{{from}} may import only from the rows below it in {{table}}, and {{to}} is not.',
    },
  },
  create(context) {
    const root = packageOf(context.filename);
    const file = join(root, 'layers.json');
    const table = relative(context.cwd, file);
    const rows = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : [];

    function find(absolute, node) {
      const path = relative(join(root, 'src'), absolute).replaceAll(sep, '/');
      const place = placeOf(path, rows);
      if (!place) context.report({ node, messageId: 'unlisted', data: { path, table } });
      return place;
    }

    let from;
    function check(node) {
      const specifier = node?.value ?? node?.quasis?.[0].value.cooked;
      if (!from || typeof specifier !== 'string' || !specifier.startsWith('.')) return;
      const to = find(resolve(dirname(context.filename), specifier), node);
      if (!to || to.name === from.name || to.row > from.row) return;
      context.report({ node, messageId: 'upward', data: { from: from.name, to: to.name, table } });
    }

    return {
      Program: (node) => void (from = find(context.filename, node)),
      'ImportDeclaration, ImportExpression, TSImportType': (node) => check(node.source),
      'ExportNamedDeclaration, ExportAllDeclaration': (node) => check(node.source),
      TSExternalModuleReference: (node) => check(node.expression),
    };
  },
};
