import { DbError } from '../errors.ts';

/** What an option must be. `undefined` always passes. */
export interface Rule {
  readonly expected: string;
  readonly test: (value: unknown) => boolean;
}

/** The valid options, by name. */
export type Rules = Readonly<Record<string, Rule>>;

function ofType(type: string): Rule {
  return { expected: `a ${type}`, test: (value) => typeof value === type };
}

/** The usual rules. */
export const is = {
  boolean: ofType('boolean'),
  string: ofType('string'),
  function: ofType('function'),
  object: {
    expected: 'an object',
    test: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
  } satisfies Rule as Rule,
  milliseconds: {
    expected: 'a number of milliseconds, 0 or more',
    test: (value) => typeof value === 'number' && value >= 0,
  } satisfies Rule as Rule,
  count: (least: number): Rule => ({
    expected: `a whole number, ${least} or more`,
    test: (value) => (Number.isInteger(value) || value === Infinity) && (value as number) >= least,
  }),
  oneOf: (...choices: readonly string[]): Rule => ({
    expected: `one of ${choices.join(', ')}`,
    test: (value) => choices.includes(value as string),
  }),
  either: (...rules: readonly Rule[]): Rule => ({
    expected: rules.map((rule) => rule.expected).join(' or '),
    test: (value) => rules.some((rule) => rule.test(value)),
  }),
};

/** Throws a `config` error for an unknown or ill-formed option. It never shows a value. */
export function checkOptions(options: unknown, rules: Rules, engine?: string): void {
  if (options === undefined) return;
  if (!is.object.test(options))
    throw new DbError('config', 'options must be an object', { engine });
  for (const [name, value] of Object.entries(options as object)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (rule === undefined) {
      const valid = Object.keys(rules).join(', ');
      throw new DbError('config', `unknown option "${name}"; valid are: ${valid}`, { engine });
    }
    if (value !== undefined && !rule.test(value)) {
      throw new DbError('config', `option "${name}" must be ${rule.expected}`, { engine });
    }
  }
}

/** The options of every `connect`. An adapter adds its own. */
export const connRules: Rules = {
  timeout: is.milliseconds,
  statementCache: is.count(0),
  round: is.boolean,
  read: {
    expected: 'an object of types, as in { timestamptz: t.jsDate }',
    test: (value) =>
      is.object.test(value) &&
      Object.values(value as object).every(
        (type) => type === undefined || is.function.test(type?.reader),
      ),
  },
  onFirstConnect: is.function,
  onConnect: is.function,
  onWarning: is.function,
};

/** The options of every `open`. An adapter adds its own. */
export const poolRules: Rules = {
  size: is.count(1),
  eager: is.count(0),
  acquireTimeout: is.milliseconds,
  maxWaiting: is.count(0),
  idleTimeout: is.milliseconds,
  maxLifetime: is.milliseconds,
  leakWarning: is.milliseconds,
  resetSession: is.boolean,
  joinTransactions: is.boolean,
  ...connRules,
};

export const callRules: Rules = {
  signal: { expected: 'an AbortSignal', test: (value) => value instanceof AbortSignal },
  timeout: is.milliseconds,
};

export const beginRules: Rules = {
  isolation: is.oneOf('read-committed', 'repeatable-read', 'serializable'),
  readOnly: is.boolean,
  ...callRules,
};

export const transactionRules: Rules = { ...beginRules, retries: is.count(0) };

export const appenderRules: Rules = {
  schema: is.string,
  columns: {
    expected: 'an array of one or more names',
    test: (value) => Array.isArray(value) && value.length > 0 && value.every(is.string.test),
  },
  ...callRules,
};

export const loadRules: Rules = { ...appenderRules, onProgress: is.function };
