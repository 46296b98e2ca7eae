import { DbError } from '@rowkit/core';
import type { CopyOptions } from './api.ts';

type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isObject = (value: unknown): value is object =>
  Object.prototype.toString.call(value) === '[object Object]';

const flag: Rule = ['a boolean', (value) => typeof value === 'boolean'];
const name: Rule = ['a name', isName];
const names: Rule = ['an array of names', (value) => Array.isArray(value) && value.every(isName)];

const RULES = new Map<string, Rule>(
  Object.entries({
    tables: names,
    exclude: names,
    schema: name,
    targetSchema: name,
    types: [
      "an object such as { 'orders.total': 'numeric(12,2)' }",
      (value) => isObject(value) && Object.values(value).every(isName),
    ],
    verify: flag,
    dryRun: flag,
    onProgress: ['a function', (value) => typeof value === 'function'],
    signal: ['an AbortSignal', (value) => value instanceof AbortSignal],
  } satisfies Record<keyof CopyOptions, Rule>),
);

/** Throws a `config` error for an unknown or ill-formed option. */
export function checkOptions(options: unknown): void {
  if (!isObject(options)) throw new DbError('config', 'the options of copy must be an object');
  for (const [option, value] of Object.entries(options)) {
    const [expected, test] = RULES.get(option) ?? [];
    if (test && (value === undefined || test(value))) continue;
    const problem = test ? `must be ${expected}` : `is none of ${[...RULES.keys()].join(', ')}`;
    throw new DbError('config', `option "${option}" ${problem}`);
  }
}
