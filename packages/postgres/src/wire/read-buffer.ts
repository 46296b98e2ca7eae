// Every socket reads into one buffer, which spares the memory that Node allocates for each read.

import type { OnReadOpts, Socket } from 'node:net';

const shared = Buffer.allocUnsafeSlow(256 * 1024);
const borrowers = new WeakSet<Socket>();

/** The option that has a socket read so. Its `data` events are copies, until it `borrows`. */
export function sharedReads(socketOf: () => Socket): OnReadOpts {
  const callback = (length: number): boolean => {
    const socket = socketOf();
    socket.emit(
      'data',
      borrowers.has(socket) ? shared.subarray(0, length) : kept(shared, 0, length),
    );
    return true;
  };
  return { buffer: shared, callback };
}

/** Promises that the socket's listener uses {@link kept} for all bytes that outlive its event. */
export function borrows(socket: Socket): void {
  borrowers.add(socket);
}

/** A range of received bytes, in memory that is never written again. */
export function kept(bytes: Buffer, start: number, end: number): Buffer {
  if (bytes.buffer !== shared.buffer) return bytes.subarray(start, end);
  const copy = Buffer.allocUnsafe(end - start);
  bytes.copy(copy, 0, start, end);
  return copy;
}
