import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';

type Direction = 'request' | 'reply';

interface Link {
  client: Socket;
  server: Socket;
  silent: boolean;
}

interface Trap {
  pattern: string | Uint8Array;
  spring(link: Link, chunk: Buffer): void;
}

/**
 * A loopback TCP proxy in front of the PostgreSQL at `target`, for making network faults.
 * Its `url` turns TLS off so that bytes can be matched, unless `target` has an `sslmode`.
 * Close it with `await using` or `close()`.
 */
export async function startProxy(target: string, host = '127.0.0.1') {
  const url = new URL(target);
  const upstream = { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || 5432) };
  const links = new Set<Link>();
  const traps = new Set<Trap>();
  const taps = new Set<(chunk: Buffer, direction: Direction) => void>();
  let newcomers: 'forward' | 'ignore' | 'refuse' = 'forward';
  let pieceSize = Infinity;
  let accepted = 0;

  function cut(link: Link) {
    links.delete(link);
    link.client.destroy();
    link.server.destroy();
  }

  async function forward(link: Link, chunk: Buffer, direction: Direction) {
    for (const tap of taps) tap(chunk, direction);
    if (direction === 'request') {
      const trap = [...traps].find(({ pattern }) => chunk.includes(pattern));
      if (trap && traps.delete(trap)) return trap.spring(link, chunk);
    }
    const [to, size] = direction === 'reply' ? [link.client, pieceSize] : [link.server, Infinity];
    for (let at = 0; at < chunk.length && !to.destroyed && !link.silent; at += size) {
      await new Promise((resolve) => to.write(chunk.subarray(at, at + size), resolve));
      if (size < chunk.length) await setImmediate();
    }
  }

  function relay(link: Link, from: Socket, to: Socket, direction: Direction) {
    let forwarded = Promise.resolve();
    from.on('data', (chunk: Buffer) => {
      if (link.silent) return;
      from.pause();
      forwarded = forward(link, chunk, direction).then(() => void from.resume());
    });
    const hangUp = () => void forwarded.then(() => link.silent || to.end());
    from.on('error', () => {}).on('end', hangUp);
    from.on('close', () => {
      void forwarded.then(() => link.silent || to.end(() => cut(link)));
    });
  }

  const listener = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    accepted++;
    if (newcomers === 'refuse') return void client.resetAndDestroy();
    const server = connect({ ...upstream, noDelay: true });
    const link = { client, server, silent: newcomers === 'ignore' };
    links.add(link);
    relay(link, client, server, 'request');
    relay(link, server, client, 'reply');
  });
  await once(listener.listen(0, host), 'listening');
  const { port } = listener.address() as AddressInfo;
  url.host = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  if (!url.searchParams.has('sslmode')) url.search += `${url.search ? '&' : ''}sslmode=disable`;

  /** Resolves once a client has sent `pattern` and `action` has dealt with that chunk. */
  function trap(pattern: Trap['pattern'], action: Trap['spring']) {
    return new Promise<void>((resolve) => {
      traps.add({ pattern, spring: (link, chunk) => resolve(action(link, chunk)) });
    });
  }

  async function close() {
    links.forEach(cut);
    await new Promise((resolve) => listener.close(resolve));
  }

  return {
    url: url.href,
    port,
    /** How many connections it has accepted in all. */
    accepted: () => accepted,
    /** How many connections their clients still hold open. */
    open: () => [...links].filter(({ client }) => client.readable).length,
    /** Drops every open connection. */
    cut: () => links.forEach(cut),
    /** Open connections stay open and never carry anything again. */
    silence: () => links.forEach((link) => (link.silent = true)),
    /** What happens to new connections. `ignore` accepts them and stays silent. */
    admit: (how: typeof newcomers) => void (newcomers = how),
    /** Delivers replies in pieces of this many bytes. */
    splitReplies: (bytes = 1) => void (pieceSize = bytes),
    /** Shows `tap` every chunk before it is forwarded. */
    tap: (tap: (chunk: Buffer, direction: Direction) => void) => void taps.add(tap),
    /** Drops the next connection that sends `pattern`; the server never sees it. */
    cutBefore: (pattern: Trap['pattern']) => trap(pattern, cut),
    /** Lets the server answer the next request with `pattern`, and drops the answer and the link. */
    cutAfter: (pattern: Trap['pattern']) =>
      trap(pattern, (link, chunk) => {
        link.silent = true;
        link.server.once('data', () => cut(link)).write(chunk);
      }),
    /** Lets the next request with `pattern` through, and then silences its connection. */
    silenceAfter: (pattern: Trap['pattern']) =>
      trap(pattern, (link, chunk) => {
        link.silent = true;
        link.server.write(chunk);
      }),
    close,
    [Symbol.asyncDispose]: close,
  };
}
