import { lookup } from 'node:dns/promises';
import { isIPv6 } from 'node:net';
import { TLSSocket } from 'node:tls';
import { DbError } from '@rowkit/core';
import { configError } from '../config/config-error.ts';
import type { Config, Role } from '../config/config.ts';
import type { Host } from '../config/hosts.ts';
import { requiresTls } from '../config/tls.ts';
import { toPostgresError } from '../errors.ts';
import { Silence, withDeadline } from './deadline.ts';
import { dial, type Route, TlsFailure } from './dial.ts';
import { Handshake } from '../pg-internals/handshake.ts';

/** Logs in and makes something of the connection; a `connection` error moves on to the next host. */
export type Establish<T> = (handshake: Handshake, role: Role, route: Route) => Promise<T>;

type Finish<T> = (handshake: Handshake, route: Route) => Promise<T>;

/** How long an address that did not answer is tried only after all others. */
const SHUN_MILLISECONDS = 60_000;
const REFUSED_BY_HBA = '28000';

function label({ name, address = name, port, path }: Host): string {
  if (path) return path.replace('\0', '@');
  if (address !== name) return `${name}:${port} (${address})`;
  return isIPv6(name) ? `[${name}]:${port}` : `${name}:${port}`;
}

function shuffled<T>(items: readonly T[]): T[] {
  const keyed = items.map((item) => ({ item, key: Math.random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

/** PgBouncer gives all of its errors one code, so the fixed start of the message must tell. */
function refusesSetting(thrown: unknown): boolean {
  return toPostgresError(thrown).message.startsWith('unsupported startup parameter');
}

function explain(thrown: unknown): DbError {
  const error = toPostgresError(thrown);
  if (!refusesSetting(error)) return error;
  const hint = 'PgBouncer passes on few settings; use ALTER ROLE … SET, or SET LOCAL.';
  return configError(`${error.message}. ${hint}`, { hint, cause: error });
}

/** Finds a server of the wanted kind among the hosts, as libpq does. */
export class Connector {
  readonly #silentSince = new Map<string, number>();
  /** The addresses that have refused a setting. */
  readonly #poolers = new Set<string>();

  constructor(readonly config: Config) {}

  /** Each address has `connectTimeout`. A refused login ends the search. */
  async connect<T>(role: Role, signal: AbortSignal, establish: Establish<T>): Promise<T> {
    const failures = new Map<string, DbError>();
    for (const wanted of role === 'prefer-standby' ? (['standby', 'any'] as const) : [role]) {
      for await (const host of this.#addresses(signal, failures)) {
        const name = label(host);
        if (failures.get(name) instanceof Silence) continue;
        try {
          const result = await withDeadline(this.config.connectTimeout, signal, (failed) =>
            this.#logIn(host, failed, (handshake, route) => establish(handshake, wanted, route)),
          );
          this.#silentSince.delete(name);
          return result;
        } catch (thrown) {
          const error = explain(thrown);
          if (error.kind !== 'connection') throw error;
          if (error instanceof Silence) this.#silentSince.set(name, performance.now());
          failures.set(name, error);
        }
      }
    }
    const reasons = [...failures].map(([name, error]) => `${name}: ${error.message}`);
    const cause = [...failures.values()].at(-1);
    const { code, severity, detail, hint } = cause ?? {};
    const details = { code, severity, detail, hint, cause };
    throw new DbError('connection', `cannot connect to ${reasons.join('; nor to ')}`, details);
  }

  /** A name is looked up only when its turn comes, and anew each time. */
  async *#addresses(signal: AbortSignal, failures: Map<string, DbError>): AsyncGenerator<Host> {
    const order = this.config.shuffle ? shuffled : <T>(items: readonly T[]) => items;
    for (const [name, since] of this.#silentSince) {
      if (performance.now() - since > SHUN_MILLISECONDS) this.#silentSince.delete(name);
    }
    const shunned: Host[] = [];
    for (const entry of order(this.config.hosts)) {
      const found = await this.#lookUp(entry, signal).catch((thrown: unknown) => {
        if (signal.aborted) throw thrown;
        failures.set(label(entry), toPostgresError(thrown));
        return [];
      });
      for (const host of order(found)) {
        if (this.#silentSince.has(label(host))) shunned.push(host);
        else yield host;
      }
    }
    yield* shunned;
  }

  async #lookUp(host: Host, signal: AbortSignal): Promise<Host[]> {
    if (host.path ?? host.address) return [host];
    const found = await withDeadline(this.config.connectTimeout, signal, () =>
      lookup(host.name, { all: true }),
    );
    return found.map(({ address }) => ({ ...host, address }));
  }

  /** A setting is refused before the login begins, so nothing is done twice. */
  async #logIn<T>(host: Host, failed: AbortSignal, establish: Finish<T>): Promise<T> {
    if (!this.#poolers.has(label(host))) {
      try {
        return await this.#negotiate(this.config, host, failed, establish);
      } catch (error) {
        if (!refusesSetting(error)) throw error;
        this.#poolers.add(label(host));
      }
    }
    return await this.#negotiate({ ...this.config, optionalSettings: {} }, host, failed, establish);
  }

  /** `prefer` tries TLS and then none, and `allow` the reverse. A Unix socket never has TLS. */
  async #negotiate<T>(
    config: Config,
    host: Host,
    failed: AbortSignal,
    establish: Finish<T>,
  ): Promise<T> {
    const mode = host.path ? 'disable' : config.tls.mode;
    let encrypted = false;

    async function attempt(negotiation?: NonNullable<Route['tls']>['negotiation']): Promise<T> {
      const plain = { host, keepAlive: config.keepAlive };
      const tls = negotiation && { negotiation, options: await config.tls.load(host) };
      const route = tls ? { ...plain, tls } : plain;
      const socket = await dial(route, failed);
      encrypted = socket instanceof TLSSocket;
      try {
        return await establish(new Handshake(socket, host, config), encrypted ? route : plain);
      } catch (error) {
        socket.destroy();
        throw error;
      }
    }

    if (mode === 'disable') return attempt();
    if (requiresTls(mode)) return attempt(config.tls.direct ? 'direct' : 'required');
    try {
      return await attempt(mode === 'prefer' ? 'optional' : undefined);
    } catch (thrown) {
      const first = toPostgresError(thrown);
      // A wrong password is not sent again, least of all unencrypted.
      const refused = first.code === REFUSED_BY_HBA && (mode === 'allow' || encrypted);
      if (!refused && !(first instanceof TlsFailure)) throw first;
      return attempt(mode === 'allow' ? 'optional' : undefined).catch((again: unknown) => {
        const second = toPostgresError(again);
        if (second.message !== first.message) second.message += `; before that: ${first.message}`;
        throw second;
      });
    }
  }
}
