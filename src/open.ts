import { DbError, type ConnOptions, type PoolOptions } from '@rowkit/core';
import type { EngineOf, Engines } from './engines.ts';
import { engineOf } from './target.ts';

interface Adapter {
  open(target: string, options?: object): Promise<unknown>;
  connect(target: string, options?: object): Promise<unknown>;
}

/** No engine is loaded before a target names it. */
const ADAPTERS: Record<keyof Engines, () => Promise<Adapter>> = {
  sqlite: () => import('@rowkit/sqlite'),
  duckdb: () => import('@rowkit/duckdb'),
  postgres: () => import('@rowkit/postgres'),
};

async function adapterFor(target: string | URL): Promise<Adapter> {
  const engine = engineOf(target);
  try {
    return await ADAPTERS[engine]();
  } catch (cause) {
    const message = `cannot load the ${engine} adapter: ${(cause as Error).message}`;
    throw new DbError('config', message, { engine, cause });
  }
}

type Of<Target> = Engines[EngineOf<Target>];
type Hook = 'onConnect' | 'onFirstConnect';
type Own<Options, Dropped extends PropertyKey> = Options extends unknown
  ? Omit<Options, Dropped>
  : never;

/** One engine's options, with hooks that take a connection of whichever engine it turns out to be. */
type OpenOptions<Target> = Own<Of<Target>['options'], Hook> & PoolOptions<Of<Target>['conn']>;
type ConnectOptions<Target> = Own<Of<Target>['options'], keyof PoolOptions> &
  ConnOptions<Of<Target>['conn']>;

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
  const adapter = await adapterFor(target);
  return (await adapter.open(String(target), options)) as Of<Target>['pool'];
}

/** Opens one connection, with no pool. */
export async function connect<Target extends string | URL>(
  target: Target,
  options?: ConnectOptions<NoInfer<Target>>,
): Promise<Of<Target>['conn']> {
  const adapter = await adapterFor(target);
  return (await adapter.connect(String(target), options)) as Of<Target>['conn'];
}
