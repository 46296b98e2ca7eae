import { DbError } from '@rowkit/core';
import type { ConnectContext, Session } from '@rowkit/core/driver';
import type { Client } from 'pg';
import type { Notice } from './errors.ts';

/** What a session needs besides its connection. */
export interface SessionOptions {
  readonly context: ConnectContext;
  readonly pooler: boolean;
  readonly onNotice: ((notice: Notice) => void) | undefined;
  requestCancel(key: { processId: number; secretKey: number }): Promise<boolean>;
  onReadOnly?(session: PostgresSession): void;
}

/** One connection to PostgreSQL. */
export interface PostgresSession extends Session {
  parameter(name: string): string | undefined;
  retire(): void;
}

/** Takes over the socket of a connected client. */
export function startSession(client: Client, options: SessionOptions): Promise<PostgresSession> {
  void [client, options];
  return Promise.reject(new DbError('unsupported', 'the session is not built yet'));
}
