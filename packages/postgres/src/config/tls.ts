import { isIP } from 'node:net';
import * as tls from 'node:tls';
import { checkOptions, messageOf } from '@rowkit/core/driver';
import { configError } from './config-error.ts';
import type { Host } from './hosts.ts';
import { choice, type Environment, type Keywords } from './keywords.ts';
import {
  type ServerOptions,
  SSL_MODES,
  type SslMode,
  type SslOptions,
  sslRules,
} from './options.ts';
import { readUserFile, userFile } from './user-files.ts';

/** Whether and how connections are encrypted. */
export interface TlsConfig {
  readonly mode: SslMode;
  /** The handshake starts at once, with no request for it. */
  readonly direct: boolean;
  /** Reads the files anew, so that renewed certificates are picked up. */
  load(host: Host): Promise<tls.ConnectionOptions>;
}

const VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;

/** Whether a mode never falls back to an unencrypted connection. */
export function requiresTls(mode: SslMode): boolean {
  return mode === 'require' || mode.startsWith('verify');
}

function modeOf(keywords: Keywords, ssl: ServerOptions['ssl']): SslMode {
  if (typeof ssl === 'string') return ssl;
  if (typeof ssl === 'boolean') return ssl ? 'verify-full' : 'disable';
  if (ssl?.rejectUnauthorized !== undefined) {
    return ssl.rejectUnauthorized ? 'verify-full' : 'require';
  }
  if (!keywords.sslmode && keywords.sslrootcert === 'system') return 'verify-full';
  const mode = choice(keywords, 'sslmode', SSL_MODES);
  return ssl && !requiresTls(mode) ? 'verify-full' : mode;
}

/** Node's check, and libpq's rule that a common name may hold an IP address. */
function checkName(name: string, certificate: tls.PeerCertificate): Error | undefined {
  const listsAddresses = certificate.subjectaltname?.includes('IP Address:');
  if (isIP(name) && !listsAddresses && certificate.subject?.CN === name) return undefined;
  return tls.checkServerIdentity(name, certificate);
}

async function readCredentials(
  keywords: Keywords,
  given: SslOptions,
  env: Environment,
  verifies: boolean,
): Promise<SslOptions> {
  const read = (name: keyof Keywords, file: string): Promise<Buffer | undefined> =>
    readUserFile(name, keywords[name], userFile(env, `.postgresql/${file}`, file));
  const ownRoots = keywords.sslrootcert !== 'system';
  const ca = given.ca ?? (ownRoots ? await read('sslrootcert', 'root.crt') : undefined);
  // Where libpq would refuse to go on without a root file, Node's authorities stand in for one.
  const revokes = ca || (verifies && ownRoots && keywords.sslcrl);
  const crl = given.crl ?? (revokes ? await read('sslcrl', 'root.crl') : undefined);
  if (ca && ![ca].flat().some((pem) => Buffer.from(pem).includes('CERTIFICATE-----'))) {
    const source = given.ca ? 'ssl.ca, which takes the text and not a path,' : 'sslrootcert';
    throw configError(`${source} holds no certificate in PEM format`);
  }
  const passphrase = given.passphrase ?? keywords.sslpassword;
  if (given.pfx) return { ca, crl, passphrase, pfx: given.pfx };
  if (keywords.sslcertmode === 'disable') return { ca, crl };
  const cert = given.cert ?? (await read('sslcert', 'postgresql.crt'));
  const key = cert && (given.key ?? (await read('sslkey', 'postgresql.key')));
  if (cert && !key) throw configError('the client certificate has no key; give sslkey or ssl.key');
  return { ca, crl, passphrase, cert, key };
}

/** Combines the `ssl` option with the `ssl…` parameters. */
export function tlsConfig(
  keywords: Keywords,
  ssl: ServerOptions['ssl'],
  env: Environment,
): TlsConfig {
  const given = typeof ssl === 'object' ? ssl : {};
  checkOptions(given, sslRules, 'postgres');
  const mode = modeOf(keywords, ssl);
  const direct = choice(keywords, 'sslnegotiation', ['postgres', 'direct']) === 'direct';
  if (direct && !requiresTls(mode)) {
    throw configError('sslnegotiation=direct needs sslmode require, verify-ca or verify-full');
  }
  if (keywords.sslrootcert === 'system' && mode !== 'verify-full') {
    throw configError('sslrootcert=system needs sslmode=verify-full');
  }
  const sendsName = choice(keywords, 'sslsni', ['1', '0']) === '1';
  const version = (name: keyof Keywords): tls.SecureVersion | undefined =>
    keywords[name] ? choice(keywords, name, VERSIONS) : undefined;
  const minVersion = given.minVersion ?? version('ssl_min_protocol_version');
  const maxVersion = version('ssl_max_protocol_version');

  async function load(host: Host): Promise<tls.ConnectionOptions> {
    const credentials = await readCredentials(keywords, given, env, mode === 'verify-full');
    // Anyone can get some certificate from a public authority, so that alone would prove nothing.
    if (mode === 'verify-ca' && !credentials.ca) {
      throw configError('sslmode=verify-ca needs sslrootcert or ssl.ca');
    }
    let secureContext;
    try {
      const options = { ...credentials, minVersion, maxVersion };
      secureContext = tls.createSecureContext(options as tls.SecureContextOptions);
    } catch (cause) {
      throw configError(`a TLS certificate or key cannot be used: ${messageOf(cause)}`, { cause });
    }
    const name = given.servername ?? host.name;
    return {
      secureContext,
      ALPNProtocols: ['postgresql'],
      ...(sendsName && !isIP(name) && { servername: name }),
      // As in libpq, a root certificate is checked against in every mode.
      rejectUnauthorized:
        given.rejectUnauthorized ?? (mode === 'verify-full' || credentials.ca !== undefined),
      checkServerIdentity: (_, peer) =>
        mode === 'verify-full' ? checkName(name, peer) : undefined,
    };
  }
  return { mode, direct, load };
}
