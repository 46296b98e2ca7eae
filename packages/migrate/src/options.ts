import { DbError } from '@rowkit/core';
import type {
  AdoptOptions,
  BaselineOptions,
  MigratorOptions,
  RepairOptions,
  RunOptions,
} from './api.ts';
import { toVersion, VERSION_RANGE } from './migration.ts';

type Rule = readonly [expected: string, test: (value: unknown) => boolean];
type Rules<Options> = Readonly<Record<keyof Options, Rule>>;

const flag: Rule = ['a boolean', (value) => typeof value === 'boolean'];
const callback: Rule = ['a function', (value) => typeof value === 'function'];
const table: Rule = [
  'a name, or schema.name',
  (value) => typeof value === 'string' && /^[^.]+(\.[^.]+)?$/.test(value),
];

/** The options of `migrator`. */
export const migratorRules: Rules<MigratorOptions> = {
  checkHash: flag,
  checkName: flag,
  allowOutOfOrder: flag,
  checkOtherTools: flag,
  table,
  lockTimeout: [
    'a number of milliseconds, 0 or more',
    (value) => typeof value === 'number' && value >= 0,
  ],
};

/** The options of `up` and `down`. */
export const runRules: Rules<RunOptions> = {
  count: [
    'a whole number, 0 or more',
    (value) => value === Infinity || (Number.isInteger(value) && (value as number) >= 0),
  ],
  dryRun: flag,
  onStart: callback,
  onDone: callback,
};

/** The options of `repair`. */
export const repairRules: Rules<RepairOptions> = {
  version: [VERSION_RANGE, (value) => toVersion(value) !== undefined],
  as: ['applied or pending', (value) => value === 'applied' || value === 'pending'],
  dryRun: flag,
};

/** The options of `baseline`. */
export const baselineRules: Rules<BaselineOptions> = { dryRun: flag };

/** The options of `adopt`. */
export const adoptRules: Rules<AdoptOptions> = { from: table, dryRun: flag };

/** The options of `restore`. */
export const restoreRules: Readonly<Record<string, Rule>> = {
  signal: ['an AbortSignal', (value) => value instanceof AbortSignal],
  onProgress: callback,
};

/** Throws a `config` error for an unknown or ill-formed option. */
export function checkOptions(options: unknown, rules: Readonly<Record<string, Rule>>): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new DbError('config', 'options must be an object');
  }
  for (const [name, value] of Object.entries(options)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) {
      const valid = Object.keys(rules).join(', ');
      throw new DbError('config', `unknown option "${name}"; valid are: ${valid}`);
    }
    const [expected, test] = rule;
    if (value !== undefined && !test(value)) {
      throw new DbError('config', `option "${name}" must be ${expected}`);
    }
  }
}
