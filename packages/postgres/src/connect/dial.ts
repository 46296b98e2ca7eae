import { connect, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import { serialize } from 'pg-protocol';
import type { Host } from '../config/hosts.ts';
import { sharedReads } from '../wire/read-buffer.ts';

/** The way to one server. A cancel request must take the same way as its session. */
export interface Route {
  /** It has an `address` or a `path`. */
  readonly host: Host;
  readonly keepAlive: number | undefined;
  readonly tls?: {
    readonly options: ConnectionOptions;
    /** `optional` goes on unencrypted if the server has no TLS. */
    readonly negotiation: 'optional' | 'required' | 'direct';
  };
}

/** The server offered TLS, but the handshake failed. */
export class TlsFailure extends DbError {
  constructor(cause: unknown) {
    const { code, reason } = cause as { code?: string; reason?: string };
    // Node's error for a wrong name holds the whole certificate, too much for a log.
    super('connection', `TLS failed: ${reason ?? messageOf(cause)}`, { code });
  }
}

/** Like `events.once`, but a socket that closes first is an error too. */
function next<T>(socket: Socket, event: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const closed = (): void =>
      reject(new DbError('connection', 'the server closed the connection'));
    socket.once('error', reject).once('close', closed);
    socket.once(event, (value: T) => {
      socket.off('error', reject).off('close', closed);
      resolve(value);
    });
  });
}

function guard<S extends Socket>(socket: S, failed: AbortSignal): S {
  failed.addEventListener('abort', () => socket.destroy());
  // An error closes the socket, which whoever holds it by then will notice.
  return socket.on('error', () => {});
}

function connectTo({ path, address, port }: Host): Socket {
  // On Deno, TLS over such a socket never gets an answer.
  const onread = process.versions.deno ? undefined : sharedReads(() => socket);
  const socket: Socket = path
    ? connect({ path, onread })
    : connect({ host: address, port, onread });
  return socket;
}

async function offersTls(socket: Socket): Promise<boolean> {
  socket.write(serialize.requestSsl());
  // Nothing more may come before the handshake, and what does is unauthenticated: it is not shown.
  const answer = (await next<Buffer>(socket, 'data')).toString('latin1');
  if (answer === 'S' || answer === 'N') return answer === 'S';
  const problem = answer.startsWith('E') ? 'turned the connection away' : 'is not PostgreSQL';
  throw new DbError('connection', `the server ${problem}`);
}

/** Opens a socket that is ready for a start-up or cancel message. `failed` destroys it. */
export async function dial({ host, keepAlive, tls }: Route, failed: AbortSignal): Promise<Socket> {
  failed.throwIfAborted();
  const socket = guard(connectTo(host), failed);
  await next(socket, 'connect');
  if (!host.path) socket.setNoDelay(true).setKeepAlive(keepAlive !== undefined, keepAlive);
  if (!tls) return socket;

  if (tls.negotiation !== 'direct' && !(await offersTls(socket))) {
    if (tls.negotiation === 'optional') return socket;
    throw new DbError('connection', 'the server does not support TLS, which sslmode requires');
  }
  try {
    const secure = guard(connectTls({ ...tls.options, socket }), failed);
    await next(secure, 'secureConnect');
    if (tls.negotiation === 'direct' && secure.alpnProtocol !== 'postgresql') {
      throw new Error('the server does not support sslnegotiation=direct');
    }
    return secure;
  } catch (cause) {
    socket.destroy();
    throw new TlsFailure(cause);
  }
}
