import { configError } from './config-error.ts';

/** libpq's connection parameters, each with the environment variable that stands in for it. */
const VARIABLES = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  service: 'PGSERVICE',
  require_auth: 'PGREQUIREAUTH',
  channel_binding: 'PGCHANNELBINDING',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  fallback_application_name: null,
  keepalives: null,
  keepalives_idle: null,
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslpassword: null,
  sslcertmode: 'PGSSLCERTMODE',
  sslsni: 'PGSSLSNI',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  load_balance_hosts: 'PGLOADBALANCEHOSTS',
  gssencmode: 'PGGSSENCMODE',
  requirepeer: 'PGREQUIREPEER',
  sslcrldir: 'PGSSLCRLDIR',
  replication: null,
} as const;

/** These tune what Node or rowkit fixes, and leaving them out weakens nothing. */
const IGNORED = new Set([
  'client_encoding',
  'keepalives_interval',
  'keepalives_count',
  'tcp_user_timeout',
  'sslcompression',
  'krbsrvname',
  'gsslib',
  'gssdelegation',
  'max_protocol_version',
]);

/** These ask for what rowkit cannot do, unless they have one of the harmless values. */
const UNSUPPORTED: Partial<Record<Keyword, readonly string[]>> = {
  gssencmode: ['disable', 'prefer'],
  sslcertmode: ['disable', 'allow'],
  replication: ['0', 'false', 'off', 'no'],
  requirepeer: [],
  sslcrldir: [],
};

/** The name of a connection parameter. */
export type Keyword = keyof typeof VARIABLES;

/** Connection parameters as they were written. */
export type Keywords = Partial<Record<Keyword, string>>;

/** Environment variables. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** Sets a parameter, or throws for an unknown one. A `secret` name may be part of a password. */
export function setKeyword(keywords: Keywords, name: string, value: string, secret = false): void {
  if (Object.hasOwn(VARIABLES, name)) keywords[name as Keyword] = value;
  else if (name === 'ssl' && value === 'true') keywords.sslmode = 'require';
  else if (name === 'requiressl') keywords.sslmode = value === '1' ? 'require' : 'prefer';
  else if (!IGNORED.has(name)) {
    const valid = Object.keys(VARIABLES).filter((known) => !(known in UNSUPPORTED));
    const shown = secret ? '' : ` "${name}"`;
    throw configError(`unknown connection parameter${shown}; valid are: ${valid.join(', ')}`, {
      hint: 'Server settings go in the settings option, or in options=-c%20name%3Dvalue.',
    });
  }
}

/** The parameters that `PG*` variables give. */
export function environmentKeywords(env: Environment): Keywords {
  const keywords: Keywords = env.PGREQUIRESSL === '1' ? { sslmode: 'require' } : {};
  for (const [name, variable] of Object.entries(VARIABLES)) {
    const value = variable && env[variable];
    if (value) keywords[name as Keyword] = value;
  }
  return keywords;
}

/** Refuses a parameter whose demand would otherwise go unmet in silence. */
export function checkKeywords(keywords: Keywords): void {
  for (const [name, value] of Object.entries(keywords)) {
    if (value.includes('\0')) throw configError(`${name} holds a NUL character`);
    if (value && UNSUPPORTED[name as Keyword]?.includes(value) === false) {
      throw configError(`the connection parameter ${name} is not supported with this value`);
    }
  }
}

/** The value of a parameter that has a fixed set of them. The first is the default. */
export function choice<const T extends string>(
  keywords: Keywords,
  name: Keyword,
  choices: readonly [T, ...T[]],
): T {
  const value = (keywords[name] || choices[0]) as T;
  if (!choices.includes(value)) throw configError(`${name} must be one of ${choices.join(', ')}`);
  return value;
}

/** The value of a parameter that is a whole number, if it is given. */
export function wholeNumber(keywords: Keywords, name: Keyword): number | undefined {
  const value = keywords[name]?.trim();
  if (!value) return undefined;
  if (!/^[-+]?\d{1,9}$/.test(value)) throw configError(`${name} must be a whole number`);
  return Number(value);
}
