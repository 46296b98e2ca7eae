import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { DbError } from '@rowkit/core';
import pg from 'pg';
import type { Config } from '../config/config.ts';
import type { Host } from '../config/hosts.ts';
import type { ServerFields } from '../errors.ts';
import { unknownVersion } from './unknown-version.ts';

/** The methods of pg's `Connection` that its types leave out. */
interface Protocol extends pg.Connection {
  startup(parameters: Record<string, string>): void;
  attachListeners(source: EventEmitter): void;
}

const METHOD_BY_MESSAGE = {
  authenticationCleartextPassword: 'password',
  authenticationMD5Password: 'md5',
  authenticationSASL: 'scram-sha-256',
};

/** Ed25519 and Ed448, as a certificate names them. */
const EDDSA = ['300506032b6570', '300506032b6571'];

/** pg throws from its `data` listener on a message that it does not know, ending the process. */
function guardedSource(socket: Socket): EventEmitter {
  const source = new EventEmitter();
  socket.on('data', (chunk: Buffer) => {
    try {
      source.emit('data', chunk);
    } catch (cause) {
      const error = String(cause).includes('authenticationOk')
        ? new DbError('unsupported', 'the server asks for GSSAPI or another unsupported login')
        : new DbError('connection', 'the server sent a message that cannot be read', { cause });
      socket.destroy(error);
    }
  });
  return source;
}

/** Has pg log in over a socket that is already open, with rowkit's start-up message. */
export class Handshake {
  /** What the server has reported, such as `in_hot_standby`. */
  readonly reported = new Map<string, string>();
  /** The server's notices and warnings, up to the end of the login. */
  readonly notices: ServerFields[] = [];
  /** The backend's, once the server has given it. */
  processId = 0;
  readonly socket: Socket;
  readonly #connection: pg.Connection;
  readonly #host: Host;
  readonly #config: Config;
  #method = 'none';
  #bound = false;
  #proven = false;
  #started = false;
  #accepted = false;

  constructor(socket: Socket, host: Host, config: Config) {
    this.#host = host;
    this.socket = socket;
    this.#config = config;
    // pg connects whatever socket it is given, and waits for the event.
    socket.connect = () => (process.nextTick(() => socket.emit('connect')), socket);
    const connection = new pg.Connection({ stream: () => socket }) as Protocol;
    const { startup, attachListeners } = connection;
    if (typeof startup !== 'function' || typeof attachListeners !== 'function') {
      throw unknownVersion('start a connection');
    }
    const { user, database } = config.login;
    connection.startup = () => {
      this.#started = true;
      startup.call(connection, { user, database, ...config.optionalSettings, ...config.settings });
    };
    connection.attachListeners = () => attachListeners.call(connection, guardedSource(socket));
    this.#connection = connection;
    this.#observe();
  }

  /** The configuration of a pg `Client` that uses this socket, whatever the `PG*` variables say. */
  get clientConfig(): pg.ClientConfig {
    const { login } = this.#config;
    const config: pg.ClientConfig = {
      user: login.user,
      database: login.database,
      ssl: false,
      sslnegotiation: 'postgres',
      enableChannelBinding: this.#canBind(),
      password: async () => {
        this.#checkMethod();
        const password = await login.password(this.#host);
        if (this.#method === 'scram-sha-256' && /[^ -~]/.test(password)) {
          const { proveRaw, staysRaw } = await import('./raw-password.ts');
          if (staysRaw(password)) proveRaw(this.#connection, password, () => (this.#proven = true));
        }
        return password;
      },
    };
    // Like libpq, it takes as many rounds of SCRAM as the server asks for.
    return Object.assign(config, { connection: this.#connection, scramMaxIterations: 0 });
  }

  /** Call once pg has connected: throws if the server cut the login short. */
  verify(): void {
    // Without these, the settings and the demands on the login could have been passed over.
    if (!this.#started || !this.#accepted) throw unknownVersion('log in');
    this.#checkMethod();
    if (this.#method === 'scram-sha-256' && !this.#proven) {
      throw new DbError('denied', 'the server did not prove that it knows the password');
    }
  }

  /** Reports each error of the socket or the server, and the end of the connection. */
  watch(onError: (error: unknown) => void, onEnd: () => void): void {
    this.#connection.on('error', onError).on('errorMessage', onError).once('end', onEnd);
  }

  /** Has each statement without values that pg sends pass through `rewrite`. */
  rewriteStatements(rewrite: (text: string) => string): void {
    const connection = this.#connection;
    const { query } = connection;
    connection.query = (text) => query.call(connection, rewrite(text));
  }

  /** Drops the connection without waiting for the server. */
  destroy(): void {
    // The goodbye spares the server's log a complaint.
    if (this.socket.writable) this.#connection.end();
    this.socket.destroy();
  }

  #canBind(): boolean {
    const { channelBinding } = this.#config.login;
    if (!(this.socket instanceof TLSSocket) || channelBinding === 'disable') return false;
    if (channelBinding === 'require') return true;
    // The server offers binding with such a certificate too, and then fails for want of a digest.
    const { raw } = this.socket.getPeerCertificate();
    return !EDDSA.some((algorithm) => raw.includes(algorithm, 0, 'hex'));
  }

  #observe(): void {
    for (const [message, method] of Object.entries(METHOD_BY_MESSAGE)) {
      this.#connection.on(message, ({ mechanisms }: { mechanisms?: string[] }) => {
        this.#method = method;
        this.#bound = this.#canBind() && mechanisms?.includes('SCRAM-SHA-256-PLUS') === true;
      });
    }
    const note = (notice: ServerFields): unknown => this.notices.push(notice);
    this.#connection
      .on('notice', note)
      .once('readyForQuery', () => this.#connection.off('notice', note));
    this.#connection.on('authenticationOk', () => (this.#accepted = true));
    this.#connection.on('backendKeyData', (key: { processID: number }) => {
      this.processId = key.processID;
    });
    this.#connection.on('authenticationSASLFinal', () => (this.#proven = true));
    this.#connection.on(
      'parameterStatus',
      (status: Record<`parameter${'Name' | 'Value'}`, string>) =>
        this.reported.set(status.parameterName, status.parameterValue),
    );
  }

  #checkMethod(): void {
    const { methods, channelBinding } = this.#config.login;
    if (!methods.includes(this.#method)) {
      throw new DbError('denied', `require_auth forbids the server's method, ${this.#method}`);
    }
    if (channelBinding === 'require' && !this.#bound) {
      throw new DbError('denied', 'channel_binding=require needs TLS and a SCRAM password');
    }
  }
}
