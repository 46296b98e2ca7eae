import { DbError, type ConnOptions, type PoolOptions } from '@rowkit/core';
import type { EngineOf, Engines } from './engines.ts';

interface Adapter {
  open(target: string, options?: object): Promise<unknown>;
  connect(target: string, options?: object): Promise<unknown>;
}

/** In order: a scheme wins over a file's ending. No engine is loaded before a target names it. */
const ADAPTERS: readonly (readonly [RegExp, () => Promise<Adapter>])[] = [
  [/^postgres(ql)?:\/\//i, () => import('@rowkit/postgres')],
  [/^duckdb:/i, () => import('@rowkit/duckdb')],
  [/^(sqlite|file):/i, () => import('@rowkit/sqlite')],
  [/^(?!\w+:\/\/).*\.duckdb$/is, () => import('@rowkit/duckdb')],
  [/^(?!\w+:\/\/).*\.(db|sqlite3?)$/is, () => import('@rowkit/sqlite')],
];

type Of<Target> = Engines[EngineOf<Target>];
type Hook = 'onConnect' | 'onFirstConnect';
type Own<Options, Dropped extends PropertyKey> = Options extends unknown
  ? Omit<Options, Dropped>
  : never;

/** One engine's options, with hooks that take a connection of whichever engine it turns out to be. */
type OpenOptions<Target> = Own<Of<Target>['options'], Hook> & PoolOptions<Of<Target>['conn']>;
type ConnectOptions<Target> = Own<Of<Target>['options'], keyof PoolOptions> &
  ConnOptions<Of<Target>['conn']>;

async function adapterFor(target: unknown): Promise<Adapter> {
  const text = target instanceof URL ? target.href : target;
  const load = typeof text === 'string' && ADAPTERS.find(([pattern]) => pattern.test(text))?.[1];
  if (load) return await load();
  // The target itself is not shown, since it may hold a password.
  const scheme = typeof text === 'string' && /^(\w+):\/\//.exec(text)?.[1];
  let problem = scheme ? `no engine has the scheme ${scheme}:` : 'the target names no engine';
  if (typeof text !== 'string' || text === '') problem = 'the target is missing, or is no string';
  const forms =
    'sqlite:app.db, sqlite::memory:, duckdb:app.duckdb, duckdb::memory: or postgres://…';
  throw new DbError('config', `${problem}; write ${forms}`);
}

/**
 * Opens a pool on the database that `target` names, or fails at once if it cannot be reached.
 *
 * @example
 * await using db = await open(process.env.DATABASE_URL ?? 'sqlite:app.db');
 */
export async function open<Target extends string | URL>(
  target: Target,
  options?: OpenOptions<NoInfer<Target>>,
): Promise<Of<Target>['pool']> {
  return (await (await adapterFor(target)).open(String(target), options)) as Of<Target>['pool'];
}

/** Opens one connection, with no pool. */
export async function connect<Target extends string | URL>(
  target: Target,
  options?: ConnectOptions<NoInfer<Target>>,
): Promise<Of<Target>['conn']> {
  return (await (await adapterFor(target)).connect(String(target), options)) as Of<Target>['conn'];
}
