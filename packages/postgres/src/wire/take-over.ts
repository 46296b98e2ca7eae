import { Socket } from 'node:net';
import { DbError } from '@rowkit/core';
import type { Client } from 'pg';

/** What a cancel request must name. */
export interface BackendKey {
  readonly processId: number;
  readonly secretKey: number;
}

/** The parts of a pg client that are not in its public API. No other file knows them. */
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
  if (!(socket instanceof Socket) || readyForQuery !== true) throw unknownVersion();
  if (socket.destroyed) throw new DbError('connection', 'the server closed the new connection');
  if (socket.listenerCount('data') !== 1 || processID === undefined || secretKey === undefined) {
    socket.destroy();
    throw unknownVersion();
  }
  socket.removeAllListeners('data');
  return { socket, key: { processId: Number(processID), secretKey: Number(secretKey) } };
}

function unknownVersion(): DbError {
  const message = 'the installed pg does not hold its socket as rowkit expects; install pg 8.23';
  return new DbError('config', message);
}
