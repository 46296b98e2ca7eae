import type { ConnOptions } from '@rowkit/core';
import { connRules, is, openConn, openPool, poolRules } from '@rowkit/core/driver';
import { readArguments } from './config/arguments.ts';
import { configError } from './config/config-error.ts';
import { resolveConfig } from './config/config.ts';
import {
  behaviourRules,
  type ServerOptions,
  serverRules,
  type SessionBehaviour,
} from './config/options.ts';
import { Connector } from './connect/connector.ts';
import { PostgresDriver } from './driver.ts';
import type { PostgresConn, PostgresOptions, PostgresPool } from './handles.ts';
import type { Listener, ListenerOptions } from './listener/events.ts';
import { listenerRules, ReconnectingListener } from './listener/listener.ts';

export * from '@rowkit/core';
export type { SslMode, SslOptions } from './config/options.ts';
export type { Notice } from './errors.ts';
export type {
  CopySource,
  PostgresConn,
  PostgresOptions,
  PostgresPool,
  PostgresTx,
} from './handles.ts';
export type { Listener, ListenerEvent, ListenerOptions } from './listener/events.ts';

type ConnectOptions = ConnOptions<PostgresConn> & ServerOptions & SessionBehaviour;
type LoneListenerOptions = ListenerOptions & ServerOptions & Pick<ConnOptions, 'onWarning'>;

/**
 * Opens a pool. What neither the URL nor the options give comes from the `PG*` variables.
 *
 * @example
 * await using db = await open('postgres://app@db.example.com/shop?sslmode=verify-full');
 * await using local = await open({ host: '/var/run/postgresql', database: 'shop', size: 4 });
 */
export async function open(
  target: string | PostgresOptions,
  options?: PostgresOptions,
): Promise<PostgresPool> {
  const rules = { ...poolRules, ...serverRules, ...behaviourRules };
  const [url, all] = readArguments(target, options, rules);
  if (all.resetSession && all.pooler) {
    throw configError(
      'resetSession cannot work with pooler: each transaction gets another session, so use SET LOCAL',
    );
  }
  return await openPool<PostgresPool>(new PostgresDriver(await resolveConfig(url, all), all), all);
}

/** Opens one connection, with no pool. */
export async function connect(
  target: string | ConnectOptions,
  options?: ConnectOptions,
): Promise<PostgresConn> {
  const rules = { ...connRules, ...serverRules, ...behaviourRules };
  const [url, all] = readArguments(target, options, rules);
  return await openConn<PostgresConn>(new PostgresDriver(await resolveConfig(url, all), all), all);
}

/** Opens a listener, with no pool. */
export async function listener(
  target: string | LoneListenerOptions,
  options?: LoneListenerOptions,
): Promise<Listener> {
  const rules = { ...listenerRules, ...serverRules, onWarning: is.function };
  const [url, all] = readArguments(target, options, rules);
  const connector = new Connector(await resolveConfig(url, all));
  return await new ReconnectingListener(connector, all, { onWarning: all.onWarning }).start();
}
