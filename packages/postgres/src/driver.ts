import { type CallOptions, DbError, type Queryable } from '@rowkit/core';
import {
  checkOptions,
  type ConnectContext,
  type Driver,
  type Extras,
  type SessionAccess,
} from '@rowkit/core/driver';
import pg from 'pg';
import { CopyReadable } from './calls/copy-readable.ts';
import type { Config, Role } from './config/config.ts';
import { requestCancel } from './connect/cancel.ts';
import { Connector } from './connect/connector.ts';
import type { Route } from './connect/dial.ts';
import { misfit, reportedStanding, type Standing } from './connect/role.ts';
import { dialect } from './dialect.ts';
import type { PostgresExtras, PostgresOptions } from './handles.ts';
import { poolerRefusal } from './listener/check-delivery.ts';
import type { Listener, ListenerOptions } from './listener/events.ts';
import { listenerRules, ReconnectingListener } from './listener/listener.ts';
import { notify } from './listener/notify.ts';
import { passNotice } from './notices.ts';
import type { Handshake } from './pg-internals/handshake.ts';
import { sessionReset } from './reset.ts';
import { type PostgresSession, startSession } from './session.ts';

const STANDING = `select pg_catalog.pg_is_in_recovery()::text as standby,
  pg_catalog.current_setting('transaction_read_only') as read_only`;

/** Asks, since a pooler repeats what its first server reported, and an old server reports nothing. */
async function askStanding(client: pg.Client): Promise<Standing> {
  const [row] = (await client.query<{ standby: string; read_only: string }>(STANDING)).rows;
  return { standby: row?.standby === 'true', readOnly: row?.read_only === 'on' };
}

/** One PostgreSQL database, on whichever of its hosts suits. */
export class PostgresDriver implements Driver<PostgresSession> {
  readonly engine = 'postgres';
  readonly dialect = dialect;
  readonly defaultSize = 10;
  readonly single = false;
  readonly remote = true;
  readonly pipelines = true;
  readonly shares: boolean;
  readonly extras: Extras<PostgresSession> = {
    pool: (pool, access) => this.#extras(pool, access, () => {}),
    conn: (conn, access) => this.#extras(conn, access, () => access.session()),
    tx: (tx, access) => this.#extras(tx, access, () => access.use(() => {})),
  };
  readonly reset = sessionReset;
  readonly #connector: Connector;
  readonly #options: PostgresOptions;
  readonly #listeners = new Set<Listener>();
  #closed = false;

  constructor(config: Config, options: PostgresOptions) {
    this.#connector = new Connector(config);
    this.#options = options;
    this.shares = options.pipeline ?? false;
  }

  connect(context: ConnectContext): Promise<PostgresSession> {
    return this.#connector.connect(
      this.#connector.config.role,
      context.signal,
      (handshake, role, route) => this.#establish(handshake, role, route, context),
    );
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#listeners].map((listener) => listener.close()));
  }

  async #establish(
    handshake: Handshake,
    role: Role,
    route: Route,
    context: ConnectContext,
  ): Promise<PostgresSession> {
    const { pooler = false, onNotice } = this.#options;
    // Until the session takes over, a failure also rejects the call that is being awaited.
    const client = new pg.Client(handshake.clientConfig).on('error', () => {});
    await client.connect();
    handshake.verify();
    const problem = role === 'any' ? undefined : misfit(role, await askStanding(client));
    if (problem) {
      handshake.destroy();
      throw new DbError('connection', `${problem} (target_session_attrs=${role})`);
    }
    for (const notice of handshake.notices) passNotice(notice, onNotice, context.warn);
    return startSession(client, {
      context,
      pooler,
      onNotice,
      reported: handshake.reported,
      requestCancel: (key) => requestCancel(route, key),
      onReadOnly(session) {
        const standing = reportedStanding((name) => session.parameter(name));
        if (misfit(role, standing)) session.retire();
      },
    });
  }

  #extras(
    handle: Queryable,
    access: SessionAccess<PostgresSession>,
    checkHandle: () => unknown,
  ): PostgresExtras {
    return {
      copyFrom: (sql, source, options) => {
        const chunks = typeof source === 'string' || ArrayBuffer.isView(source) ? [source] : source;
        return access.feed!(sql, chunks, options, (session, query) => session.copyIn(query));
      },
      copyTo: (sql, options) =>
        new CopyReadable(access.stream!(sql, options, (session, query) => session.copyOut(query))),
      notify: (channel: string, payload?: string, options?: CallOptions) =>
        notify(handle, channel, payload, options),
      listener: async (options) => {
        await checkHandle();
        return this.#openListener(options);
      },
    };
  }

  #openListener(options: ListenerOptions = {}): Promise<Listener> {
    const { engine } = this;
    checkOptions(options, listenerRules, engine);
    if (this.#closed) throw new DbError('closed', 'the pool is closed', { engine });
    if (this.#options.pooler) throw poolerRefusal();
    const listener: ReconnectingListener = new ReconnectingListener(this.#connector, options, {
      onWarning: this.#options.onWarning,
      onEnd: () => this.#listeners.delete(listener),
    });
    this.#listeners.add(listener);
    return listener.start();
  }
}
