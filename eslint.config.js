import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { layers } from './scripts/layers-rule.js';

const OTHER_PACKAGE_BY_PATH = {
  regex: '^(\\.\\./)+(core|sqlite|duckdb|postgres|migrate|typegen|copy|kysely|packages|src)/',
  message: 'Reach another package by its name.',
};
const ENGINE_PACKAGES = 'better-sqlite3|@duckdb/|pg$|pg-';

/** Imports point one way: src, then adapters and migrate, then core. */
function forbid(files, regex, message) {
  return {
    files,
    rules: {
      'no-console': 'error',
      'no-restricted-imports': ['error', { patterns: [{ regex, message }, OTHER_PACKAGE_BY_PATH] }],
    },
  };
}

export default defineConfig(
  { ignores: ['**/dist/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: { globals: { console: 'readonly', process: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['src/**/*.ts', 'packages/**/*.ts', 'examples/**/*.ts', 'bench/**/*.ts'],
    languageOptions: { parserOptions: { project: './tsconfig.json' } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  {
    files: ['src/**', 'packages/*/src/**'],
    plugins: { rowkit: { rules: { layers } } },
    rules: { 'rowkit/layers': 'error' },
  },
  forbid(['packages/core/**'], `^(rowkit|@rowkit/|${ENGINE_PACKAGES})`, 'Core knows no engine.'),
  forbid(
    ['packages/{sqlite,duckdb,postgres}/**'],
    '^(rowkit|@rowkit/(?!core(/driver)?$))',
    'An adapter depends on core alone.',
  ),
  forbid(
    ['packages/migrate/**'],
    `^(rowkit|@rowkit/(?!core(/driver)?$)|${ENGINE_PACKAGES})`,
    'Migrations depend on core alone.',
  ),
  forbid(
    ['packages/kysely/**'],
    `^(rowkit|@rowkit/(?!core$)|${ENGINE_PACKAGES})`,
    "The Kysely dialect uses only core's public API.",
  ),
  forbid(
    ['packages/copy/**'],
    `^(rowkit|@rowkit/(?!core$)|${ENGINE_PACKAGES})`,
    "Copying uses only core's public API.",
  ),
  forbid(
    ['packages/typegen/**'],
    `^(rowkit|@rowkit/(?!core$)|${ENGINE_PACKAGES})`,
    "The generator uses only core's public API.",
  ),
  forbid(['src/**'], `^(${ENGINE_PACKAGES})`, 'Engines are reached through their adapters.'),
);
