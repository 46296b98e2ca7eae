import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { freePort, type PostgresServer } from '../../scripts/postgres-server.ts';
import { serverAccount } from '../../scripts/server-account.ts';

/**
 * Starts the installed PgBouncer in transaction mode, with `size` connections to each database.
 * The database `by_session` is in session mode.
 */
export async function startPgBouncer(server: PostgresServer, size: number) {
  const port = await freePort();
  const [users, config] = ['users.txt', 'pgbouncer.ini'].map((name) =>
    join(server.socketDir, name),
  );
  await writeFile(users, `"postgres" "${server.password}"\n`);
  const settings = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'scram-sha-256',
    auth_file: users,
    pool_mode: 'transaction',
    default_pool_size: size,
    // Each transaction gets another connection, so that a reliance on session state shows.
    server_round_robin: 1,
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}`);
  const target = `host=127.0.0.1 port=${server.port}`;
  const databases = `* = ${target}\nby_session = ${target} dbname=postgres pool_mode=session`;
  await writeFile(config, ['[databases]', databases, '[pgbouncer]', ...lines, ''].join('\n'));

  const child = spawn('pgbouncer', [config], {
    ...serverAccount(),
    cwd: server.socketDir,
    env: { PATH: `${process.env.PATH}${delimiter}/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  await new Promise((resolve, reject) => {
    let log = '';
    child.on('error', (cause) =>
      reject(new Error('install pgbouncer to run these tests', { cause })),
    );
    child.on('close', () => reject(new Error(`PgBouncer did not start:\n${log}`)));
    child.stderr.on('data', (text) => {
      log = (log + text).slice(-4000);
      if (log.includes('process up')) resolve(undefined);
    });
  });
  const closed = once(child, 'close');
  return {
    url: server.url.replace(`:${server.port}/`, `:${port}/`),
    stop: () => (child.kill('SIGKILL'), closed),
  };
}
