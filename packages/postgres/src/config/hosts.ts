import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { isAbsolute, join } from 'node:path';
import { configError } from './config-error.ts';
import type { Keywords } from './keywords.ts';

/** One entry of the list of hosts. */
export interface Host {
  /** The name that a certificate and the password file are matched against. */
  readonly name: string;
  readonly port: number;
  /** The IP address, if it need not be looked up. */
  readonly address?: string;
  /** The Unix socket, if it is reached through one. */
  readonly path?: string;
}

const SOCKET_FOLDER = process.platform === 'linux' ? '/var/run/postgresql' : '/tmp';

function socketPath(folder: string, port: number): string {
  // A leading @ names a socket in Linux's abstract namespace.
  return join(folder, `.s.PGSQL.${port}`).replace(/^@/, '\0');
}

function toPort(text = ''): number {
  const port = text === '' ? 5432 : /^\d+$/.test(text) ? Number(text) : 0;
  if (port < 1 || port > 65_535) throw configError('port must be a number from 1 to 65535');
  return port;
}

function toHost(name: string, address: string, port: number): Host {
  if (address) {
    if (!isIP(address)) throw configError('hostaddr must be an IP address');
    return { name: name || address, port, address };
  }
  if (name === '' || name === SOCKET_FOLDER) {
    const path = socketPath(SOCKET_FOLDER, port);
    return name || existsSync(path)
      ? { name: 'localhost', port, path }
      : { name: 'localhost', port };
  }
  if (isAbsolute(name) || name.startsWith('@')) return { name, port, path: socketPath(name, port) };
  if (/[@/]/.test(name)) throw configError('host must be a name, an address or an absolute path');
  const bare = name.replace(/^\[(.*)\]$/, '$1');
  return isIP(bare) ? { name: bare, port, address: bare } : { name, port };
}

/** Pairs up the lists `host`, `hostaddr` and `port`. */
export function listHosts(keywords: Keywords): Host[] {
  const split = (list?: string): string[] => (list ? list.split(',').map((x) => x.trim()) : []);
  const names = split(keywords.host);
  const addresses = split(keywords.hostaddr);
  const ports = split(keywords.port);
  const count = addresses.length || names.length || 1;
  if (names.length > 0 && names.length !== count) {
    throw configError(`cannot match ${names.length} hosts to ${count} hostaddr values`);
  }
  if (ports.length > 1 && ports.length !== count) {
    throw configError(`cannot match ${ports.length} ports to ${count} hosts`);
  }
  return Array.from({ length: count }, (_, i) =>
    toHost(names[i] ?? '', addresses[i] ?? '', toPort(ports[ports.length > 1 ? i : 0])),
  );
}
