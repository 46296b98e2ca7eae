import { userInfo } from 'node:os';
import { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import { configError } from './config-error.ts';
import type { Host } from './hosts.ts';
import { choice, type Environment, type Keywords } from './keywords.ts';
import type { ServerOptions } from './options.ts';
import { passwordFromFile } from './password-file.ts';
import { userFile } from './user-files.ts';

const METHODS = ['none', 'password', 'md5', 'scram-sha-256', 'gss', 'sspi', 'oauth'];

/** Who logs in to which database, and how. */
export interface Login {
  readonly user: string;
  readonly database: string;
  /** The methods that the server may use, as `require_auth` names them. */
  readonly methods: readonly string[];
  readonly channelBinding: 'prefer' | 'disable' | 'require';
  /** Called only when the server asks for a password. */
  password(host: Host): Promise<string>;
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch (cause) {
    throw configError('no user was given, and this process has no user name', { cause });
  }
}

function allowedMethods(list: string | undefined): string[] {
  if (!list) return METHODS;
  const entries = list.split(',');
  const negated = list.startsWith('!');
  const named = METHODS.filter((method) => entries.includes(negated ? `!${method}` : method));
  if (named.length !== entries.length) {
    throw configError(`require_auth must list some of ${METHODS.join(', ')}, all or none with !`);
  }
  return negated ? METHODS.filter((method) => !named.includes(method)) : named;
}

async function callPasswordFunction(provide: () => unknown): Promise<string> {
  let password;
  try {
    password = await provide();
  } catch (cause) {
    throw new DbError('connection', `the password function failed: ${messageOf(cause)}`, { cause });
  }
  if (typeof password === 'string' && !password.includes('\0')) return password;
  throw configError('the password function must give a string with no NUL');
}

/** Fills in libpq's defaults, and finds the password where libpq would. */
export function login(
  keywords: Keywords,
  given: ServerOptions['password'],
  env: Environment,
): Login {
  const user = keywords.user || systemUser();
  const database = keywords.dbname || user;
  const file = keywords.passfile || userFile(env, '.pgpass', 'pgpass.conf');

  async function find(host: Host): Promise<string | undefined> {
    if (typeof given === 'function') return callPasswordFunction(given);
    if (keywords.password || !file) return keywords.password;
    return passwordFromFile(file, [host.name, String(host.port), database, user]);
  }

  return {
    user,
    database,
    methods: allowedMethods(keywords.require_auth),
    channelBinding: choice(keywords, 'channel_binding', ['prefer', 'disable', 'require']),
    async password(host) {
      const password = await find(host);
      if (password) return password;
      throw new DbError('denied', `the server asks for the password of "${user}"; none was given`);
    },
  };
}
