import { is, type Rules } from '@rowkit/core/driver';
import type { Notice } from '../errors.ts';

/** Whether TLS is used and how the server's certificate is checked, as libpq's `sslmode`. */
export type SslMode = 'disable' | 'allow' | 'prefer' | 'require' | 'verify-ca' | 'verify-full';

type Pem = string | Uint8Array;

/** Certificates and keys themselves, not paths, named as `tls.connect` names them. */
export interface SslOptions {
  /** The authorities to trust, in place of Node's own. */
  ca?: Pem | readonly Pem[] | undefined;
  crl?: Pem | readonly Pem[] | undefined;
  /** The client's certificate. */
  cert?: Pem | undefined;
  key?: Pem | undefined;
  /** The client's certificate and key, as PKCS #12. */
  pfx?: Uint8Array | undefined;
  passphrase?: string | undefined;
  /** The name that the server's certificate must have, if not the host's. */
  servername?: string | undefined;
  /** `false` encrypts without checking who the server is. */
  rejectUnauthorized?: boolean | undefined;
  minVersion?: 'TLSv1.2' | 'TLSv1.3' | undefined;
}

/** Where a server is and how to log in. Each overrides the URL and the `PG*` variables. */
export interface ServerOptions {
  /** A name, an IP address or the folder of a Unix socket; several are separated by commas. */
  host?: string | undefined;
  port?: number | undefined;
  user?: string | undefined;
  /** A function is called for each new connection that the server asks for a password. */
  password?: string | (() => string | Promise<string>) | undefined;
  database?: string | undefined;
  /** Default `prefer`. `true` is `verify-full`, and `false` is `disable`. */
  ssl?: boolean | SslMode | SslOptions | undefined;
  applicationName?: string | undefined;
  /** Server settings of every session, such as `{ statement_timeout: '5s' }`. */
  settings?: Readonly<Record<string, string | number | boolean | undefined>> | undefined;
  /** Milliseconds allowed for each address that is tried. Default 10 000; 0 is no limit. */
  connectTimeout?: number | undefined;
}

/** How sessions behave. */
export interface SessionBehaviour {
  /** Keeps no named statements or other state in a session, for PgBouncer's transaction mode. */
  pooler?: boolean | undefined;
  /** Lets calls on the pool share busy connections: faster, but a slow one delays others. */
  pipeline?: boolean | undefined;
  /** Receives the server's notices and warnings. */
  onNotice?: ((notice: Notice) => void) | undefined;
}

/** Every `sslmode`, the default first. */
export const SSL_MODES = [
  'prefer',
  'disable',
  'allow',
  'require',
  'verify-ca',
  'verify-full',
] as const;

const bytes = { expected: 'a Buffer', test: (value: unknown) => value instanceof Uint8Array };
const pem = is.either(is.string, bytes);
const pems = is.either(pem, {
  expected: 'an array of those',
  test: (value) => Array.isArray(value) && value.every(pem.test),
});

/** The rules for {@link SslOptions}. */
export const sslRules: Rules = {
  ca: pems,
  crl: pems,
  cert: pem,
  key: pem,
  pfx: bytes,
  passphrase: is.string,
  servername: is.string,
  rejectUnauthorized: is.boolean,
  minVersion: is.oneOf('TLSv1.2', 'TLSv1.3'),
};

/** The rules for {@link ServerOptions}. */
export const serverRules: Rules = {
  host: is.string,
  port: is.count(1),
  user: is.string,
  password: is.either(is.string, is.function),
  database: is.string,
  ssl: is.either(is.boolean, is.object, is.oneOf(...SSL_MODES)),
  applicationName: is.string,
  settings: is.object,
  connectTimeout: is.milliseconds,
};

/** The rules for {@link SessionBehaviour}. */
export const behaviourRules: Rules = {
  pooler: is.boolean,
  pipeline: is.boolean,
  onNotice: is.function,
};
