import { Socket } from 'node:net';
import { DbError } from '@rowkit/core';
import type { Client } from 'pg';
import { unknownVersion } from './unknown-version.ts';

/** What a cancel request must name. */
export interface BackendKey {
  readonly processId: number;
  readonly secretKey: number;
}

/** The fields of a pg client that hold its socket and its state. */
interface Internals {
  readonly connection?: { readonly stream?: unknown };
  readonly processID?: unknown;
  readonly secretKey?: unknown;
  readonly readyForQuery?: unknown;
}

/** Stops pg from reading the socket of a connected, idle client, and hands the socket over. */
export function takeOver(client: Client): { socket: Socket; key: BackendKey } {
  const { connection, processID, secretKey, readyForQuery } = client as unknown as Internals;
  const socket = connection?.stream;
  // pg goes on reporting the socket's end, which would crash the process if nobody listened.
  client.on('error', () => {});
  if (!(socket instanceof Socket) || readyForQuery !== true)
    throw unknownVersion('hold its socket');
  if (socket.destroyed) throw new DbError('connection', 'the server closed the new connection');
  if (socket.listenerCount('data') !== 1 || processID === undefined || secretKey === undefined) {
    socket.destroy();
    throw unknownVersion('hold its socket');
  }
  socket.removeAllListeners('data');
  return { socket, key: { processId: Number(processID), secretKey: Number(secretKey) } };
}
