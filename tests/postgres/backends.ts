import { randomUUID } from 'node:crypto';
import { type Queryable, t } from 'rowkit';
import { connect } from 'rowkit/postgres';
import { expect, inject, onTestFinished, vi } from 'vitest';

/** Retries an assertion about something that announces itself with no event. */
export function eventually<T>(check: () => T | Promise<T>) {
  return vi.waitFor(check, { timeout: 20_000, interval: 10 });
}

/** The one text value that `expression` has on a connection of its own. */
export async function ask(expression: string, ...target: Parameters<typeof connect>) {
  await using conn = await connect(...target);
  return await conn.one(t.text.orNull, `select (${expression})::text`);
}

/** The server process behind a connection. */
export function backendOf(db: Queryable) {
  return db.one(t.int, 'select pg_backend_pid()');
}

/** Watches, from outside, the server processes that have a new `applicationName`. */
export async function watchBackends(url = inject('postgresUrl')) {
  const applicationName = randomUUID();
  const admin = await connect(url);
  onTestFinished(() => admin.close());
  const ours = 'from pg_stat_activity where application_name = $1';
  const count = (condition = 'true') =>
    admin.one(t.int, `select count(*) ${ours} and ${condition}`, [applicationName]);
  return {
    applicationName,
    count,
    /** Resolves once this many of them are inside `pg_sleep`. */
    sleeping: (wanted = 1) =>
      eventually(async () => expect(await count("wait_event = 'PgSleep'")).toBe(wanted)),
    gone: () => eventually(async () => expect(await count()).toBe(0)),
    async kill() {
      const pids = await admin.all(t.int, `select pid ${ours}`, [applicationName]);
      await admin.exec('select pg_terminate_backend(pid) from unnest($1::int[]) pid', [pids]);
      await eventually(async () =>
        expect(await count(`pid in (0${pids.map((pid) => `,${pid}`).join('')})`)).toBe(0),
      );
    },
  };
}
