import { parseConnectionString } from './connection-string.ts';
import { type Host, listHosts } from './hosts.ts';
import {
  checkKeywords,
  choice,
  type Environment,
  environmentKeywords,
  type Keywords,
  wholeNumber,
} from './keywords.ts';
import { type Login, login } from './login.ts';
import type { ServerOptions } from './options.ts';
import { serviceKeywords } from './service-file.ts';
import { optionalSettings, startupSettings } from './startup.ts';
import { type TlsConfig, tlsConfig } from './tls.ts';

const ROLES = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;

/** The kind of server that is wanted, as `target_session_attrs` names it. */
export type Role = (typeof ROLES)[number];

/** All that is needed to open a connection. */
export interface Config {
  readonly hosts: readonly Host[];
  readonly role: Role;
  readonly shuffle: boolean;
  readonly login: Login;
  readonly tls: TlsConfig;
  readonly settings: Readonly<Record<string, string>>;
  /** Those that `settings` overrides, and that a pooler may refuse. */
  readonly optionalSettings: Readonly<Record<string, string>>;
  /** Milliseconds for each address; 0 is no limit. */
  readonly connectTimeout: number;
  /** Milliseconds of silence before TCP probes the server, or `undefined` for no probes. */
  readonly keepAlive: number | undefined;
}

function optionKeywords(options: ServerOptions): Keywords {
  const { host, port, user, password, database, applicationName } = options;
  const all = { host, port, user, password, dbname: database, application_name: applicationName };
  return Object.fromEntries(
    Object.entries(all)
      .filter(([, value]) => value !== undefined && typeof value !== 'function')
      .map(([name, value]) => [name, String(value)]),
  );
}

/** Merges options, the connection string, a service and the environment; the first wins. */
export async function resolveConfig(
  target: string,
  options: ServerOptions,
  env: Environment = { ...process.env },
): Promise<Config> {
  const given = { ...parseConnectionString(target), ...optionKeywords(options) };
  const inherited = environmentKeywords(env);
  const service = given.service ?? inherited.service;
  const keywords = {
    ...inherited,
    ...(service && (await serviceKeywords(service, env))),
    ...given,
  };
  checkKeywords(keywords);

  const timeout = options.connectTimeout ?? (wholeNumber(keywords, 'connect_timeout') ?? 10) * 1000;
  const idleSeconds = Math.max(wholeNumber(keywords, 'keepalives_idle') ?? 30, 0);
  return {
    hosts: listHosts(keywords),
    role: choice(keywords, 'target_session_attrs', ROLES),
    shuffle: choice(keywords, 'load_balance_hosts', ['disable', 'random']) === 'random',
    login: login(keywords, options.password, env),
    tls: tlsConfig(keywords, options.ssl, env),
    settings: startupSettings(keywords, options.settings, env),
    optionalSettings: optionalSettings(keywords),
    // A timer set further ahead than this would fire at once.
    connectTimeout: timeout > 0 && timeout < 2 ** 31 ? timeout : 0,
    keepAlive: wholeNumber(keywords, 'keepalives') === 0 ? undefined : idleSeconds * 1000,
  };
}
